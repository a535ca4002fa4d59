"""Waveform blocks made byte by byte from LeCroy's template. It imports nothing from the package."""

import struct

import numpy as np

# Every number of the descriptor, as (offset, struct's code).
NUMBERS = [
    *((at, "h") for at in (32, 34, 112, 114, 152, 154, 172, 174, 308, 310)),
    *((at, "h") for at in (316, 318, 320, 322, 324, 326, 332, 334, 344)),
    *((at, "i") for at in (*range(36, 76, 4), 92, *range(116, 152, 4))),
    *((at, "f") for at in (156, 160, 164, 168, 176, 292, 312, 328, 336, 340)),
    *((at, "d") for at in (180, 188, 296)),
]


def patched(block, offset, code, *values):
    """For a little-endian block that starts with its descriptor."""
    block = bytearray(block)
    struct.pack_into(f"<{code}", block, offset, *values)
    return bytes(block)


def block_of(codes, *, gain=1e-4, offset=-0.5, interval=1e-9, start=-2e-7, text=b"", triggers=()):
    """Little-endian words. ``triggers`` has a time and an offset for each segment."""
    codes, times = np.asarray(codes, "<i2"), np.asarray(triggers, "<f8").tobytes()
    head = b"WAVEDESC".ljust(16, b"\0") + b"LECROY_2_3".ljust(330, b"\0")
    for field in (
        (32, "hhii", 1, 1, 346, len(text)),
        (48, "i", len(times)),
        (60, "i", codes.nbytes),
        (116, "iiii", codes.size, codes.size, 0, codes.size - 1),
        (144, "i", max(len(triggers), 1)),
        (156, "ff", gain, offset),
        (172, "h", 8),
        (176, "fd", interval, start),
    ):
        head = patched(head, *field)
    return head + text + times + codes.tobytes()


def as_bytes(block):
    (size,), (gain,) = struct.unpack_from("<i", block, 60), struct.unpack_from("<f", block, 156)
    head = patched(
        patched(patched(block[:-size], 32, "h", 0), 60, "i", size // 2), 156, "f", gain * 256
    )
    return head + block[-size:][1::2]


def big_endian(block):
    words, text, times, size = (
        struct.unpack_from("<h" if at == 32 else "<i", block, at)[0] for at in (32, 40, 48, 60)
    )
    swapped = bytearray(patched(block, 34, "h", 0))
    places = [(at, struct.calcsize(code)) for at, code in NUMBERS]
    places += [(346 + text + at, 8) for at in range(0, times, 8)]
    for at, width in places:
        swapped[at : at + width] = swapped[at : at + width][::-1]
    if words:
        swapped[-size:] = np.frombuffer(block[-size:], "<i2").byteswap().tobytes()
    return bytes(swapped)


FORMS = {
    "words": lambda block: block,
    "bytes": as_bytes,
    "big-endian words": big_endian,
    "big-endian bytes": lambda block: big_endian(as_bytes(block)),
}


def counted(block):
    return b"#9%09d" % len(block) + block
