"""Speed and losses of the input link. Run from a checkout: ``python benchmarks/packer.py``.

The peer is the tests' plain Python packer, which writes words and does not reorder.
"""

import runpy
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from pyhal.arrays import Ints
from pyhal.chip.link import RUN_START, InputLink, Packer

HELPERS = Path(__file__).resolve().parents[1] / "tests" / "chip" / "link"
PlainPacker = runpy.run_path(str(HELPERS / "plain_packer.py"))["PlainPacker"]
poisson = runpy.run_path(str(HELPERS / "streams.py"))["poisson"]

EVENTS = 500_000
PEER_EVENTS = 20_000
REPEATS = 5
BINS_PER_MS = 320


def volleys(drivers: int, interval_bins: int) -> tuple[Ints, Ints]:
    index = np.arange(EVENTS // drivers * drivers)
    return index % drivers, RUN_START + index // drivers * interval_bins


def loads() -> dict[str, tuple[Ints, Ints]]:
    return {
        **{f"Poisson {khz} kHz, one block": poisson(khz, EVENTS) for khz in (1, 20, 30)},
        **{
            f"Poisson {khz} kHz, both blocks": poisson(khz, EVENTS // 2, both_blocks=True)
            for khz in (10, 15, 20)
        },
        "one driver, regular 5 kHz": volleys(1, BINS_PER_MS // 5),
        "one driver, regular 10 kHz": volleys(1, BINS_PER_MS // 10),
        **{
            f"{size} at once, every 100 ms": volleys(size, 100 * BINS_PER_MS) for size in (128, 256)
        },
    }


def events_a_second(count: int, work: Callable[[], object]) -> float:
    seconds = []
    for _ in range(REPEATS):
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)
    return count / min(seconds)


def send(drivers: Ints, times: Ints, keep_words: bool) -> None:
    link = InputLink(keep_words=keep_words)
    link.send(drivers, times)
    if keep_words:
        link.finish()


def send_plainly(events: list[list[int]]) -> None:
    PlainPacker().pack(events)


def main() -> None:
    print(f"{'':30}{'lost':^20}{'million events a second (times the peer)':>44}")
    print(f"{'input':30}{'as given':>10}{'ordered':>10}{'peer':>8}{'no words':>18}{'words':>18}")
    for name, (drivers, times) in loads().items():
        sample = np.c_[drivers, times][:PEER_EVENTS].tolist()
        peer = events_a_second(len(sample), partial(send_plainly, sample))
        line = f"{name:30}"
        for link in (Packer(), InputLink()):
            line += f"{(link.send(drivers, times) < 0).mean():10.2%}"
        line += f"{peer / 1e6:8.2f}"
        for keep_words in (False, True):
            rate = events_a_second(len(times), partial(send, drivers, times, keep_words))
            line += f"{rate / 1e6:.1f} ({rate / peer:.0f}x)".rjust(18)
        print(line)


if __name__ == "__main__":
    main()
