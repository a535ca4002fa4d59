"""Writes an acquisition as a waveform block, with the values that real WaveRunners put there."""

import math
from dataclasses import dataclass

import numpy as np

from firmware_stubs.scope.instrument import CODES_PER_DIVISION, EXTRA_POINTS, INPUTS, Acquisition
from pyhal.scope import descriptor

MODEL = "WR44XI"

_COUPLINGS = {"D50": 0, "GND": 1, "OVL": 1, "D1M": 2, "A1M": 4}


@dataclass
class Transfer:
    """How waveforms are sent. It starts as a real instrument does."""

    size: str = "WORD"
    order: str = "HI"
    # Every SP-th point from FP on, at most NP of them; 0 is no limit.
    SP: int = 0
    NP: int = 0
    FP: int = 0
    SN: int = 0


def block_parts(
    acquisition: Acquisition | None, name: str, transfer: Transfer
) -> tuple[bytes, bytes]:
    """The descriptor and the samples, of which there are none if nothing was captured."""
    order, words = ">" if transfer.order == "HI" else "<", transfer.size == "WORD"
    fields: dict[str, object] = {
        "descriptor_name": descriptor.MARK,
        "template_name": descriptor.TEMPLATE,
        "comm_type": words,
        "comm_order": order == "<",
        "wave_descriptor": descriptor.SIZE,
        "instrument_name": f"LECROY{MODEL}",
        "wave_source": INPUTS.index(name),
    }
    samples = b""
    if acquisition and acquisition.panel.inputs[name].shown == "ON":
        sparsing = max(transfer.SP, 1)
        codes = acquisition.codes(name)[transfer.FP :: sparsing][: transfer.NP or None]
        samples = ((codes * np.int16(256)).astype(f"{order}i2") if words else codes).tobytes()
        fields |= _description(acquisition, name, 256 if words else 1) | {
            "wave_array_1": len(samples),
            "wave_array_count": len(codes),
            "last_valid_pnt": len(codes) - 1,
            "first_point": transfer.FP,
            "sparsing_factor": sparsing,
        }
    head = np.zeros((), descriptor.layout(order))
    for field, value in fields.items():
        head[field] = value
    return head.tobytes(), samples


def _description(acquisition: Acquisition, name: str, per_step: int) -> dict[str, object]:
    setting, taken = acquisition.panel.inputs[name], acquisition.taken
    ones = ("subarray_count", "nom_subarray_count", "sweeps_per_acq", "ris_sweeps")
    return {
        **dict.fromkeys((*ones, "vertical_vernier"), 1),
        "pnts_per_screen": acquisition.points - EXTRA_POINTS,
        "vertical_gain": setting.scale / CODES_PER_DIVISION / per_step,
        "vertical_offset": setting.offset,
        "acq_vert_offset": setting.offset,
        "max_value": 124 * per_step,
        "min_value": -125 * per_step,
        "nominal_bits": 8,
        "horiz_interval": acquisition.interval,
        "horiz_offset": acquisition.start,
        "pixel_offset": acquisition.left_edge,
        "vertunit": "V",
        "horunit": "S",
        "trigger_second": taken.second + taken.microsecond / 1e6,
        **{
            f"trigger_{unit}": getattr(taken, unit)
            for unit in ("minute", "hour", "day", "month", "year")
        },
        "timebase": _step_number(acquisition.panel.time_base / 1e-12),
        "vert_coupling": _COUPLINGS[setting.coupling],
        "probe_att": setting.probe,
        "fixed_vert_gain": _step_number(setting.scale / 1e-6),
    }


def _step_number(value: float) -> int:
    """In the series 1, 2, 5, 10."""
    return round(3 * math.log10(value))
