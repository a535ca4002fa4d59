"""The head of a waveform block, template LECROY_2_3 of LeCroy's remote control manual."""

import numpy as np

MARK = b"WAVEDESC"
TEMPLATE = b"LECROY_2_3"
SIZE = 346

# The fields that PyHAL reads or writes, under the manual's names: offset and type.
_FIELDS = {
    "descriptor_name": (0, "S16"),
    "template_name": (16, "S16"),
    "comm_type": (32, "i2"),
    "comm_order": (34, "i2"),
    "wave_descriptor": (36, "i4"),
    "user_text": (40, "i4"),
    "res_desc1": (44, "i4"),
    "trigtime_array": (48, "i4"),
    "ris_time_array": (52, "i4"),
    "res_array1": (56, "i4"),
    "wave_array_1": (60, "i4"),
    "wave_array_2": (64, "i4"),
    "instrument_name": (76, "S16"),
    "wave_array_count": (116, "i4"),
    "pnts_per_screen": (120, "i4"),
    "first_valid_pnt": (124, "i4"),
    "last_valid_pnt": (128, "i4"),
    "first_point": (132, "i4"),
    "sparsing_factor": (136, "i4"),
    "subarray_count": (144, "i4"),
    "sweeps_per_acq": (148, "i4"),
    "vertical_gain": (156, "f4"),
    "vertical_offset": (160, "f4"),
    "max_value": (164, "f4"),
    "min_value": (168, "f4"),
    "nominal_bits": (172, "i2"),
    "nom_subarray_count": (174, "i2"),
    "horiz_interval": (176, "f4"),
    "horiz_offset": (180, "f8"),
    "pixel_offset": (188, "f8"),
    "vertunit": (196, "S48"),
    "horunit": (244, "S48"),
    "trigger_second": (296, "f8"),
    "trigger_minute": (304, "u1"),
    "trigger_hour": (305, "u1"),
    "trigger_day": (306, "u1"),
    "trigger_month": (307, "u1"),
    "trigger_year": (308, "i2"),
    "ris_sweeps": (322, "i2"),
    "timebase": (324, "i2"),
    "vert_coupling": (326, "i2"),
    "probe_att": (328, "f4"),
    "fixed_vert_gain": (332, "i2"),
    "vertical_vernier": (336, "f4"),
    "acq_vert_offset": (340, "f4"),
    "wave_source": (344, "i2"),
}

# The lengths of a block's parts in bytes, in the order of the parts.
PARTS = (
    "wave_descriptor",
    "user_text",
    "res_desc1",
    "trigtime_array",
    "ris_time_array",
    "res_array1",
    "wave_array_1",
    "wave_array_2",
)


def layout(order: str) -> np.dtype[np.void]:
    """``order`` is ``<`` or ``>``, and governs every number in the block."""
    return np.dtype(
        {
            "names": list(_FIELDS),
            "offsets": [offset for offset, _ in _FIELDS.values()],
            "formats": [order + kind for _, kind in _FIELDS.values()],
            "itemsize": SIZE,
        }
    )
