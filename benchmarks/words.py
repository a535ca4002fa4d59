"""Host time for the chip's words. Run from a checkout: ``python benchmarks/words.py``.

The peers are plain Python: the tests' packer, and a decoder written from the same description.
"""

import runpy
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from firmware_stubs.chip.recording import spike_words
from pyhal.chip.events import Events
from pyhal.chip.link import RUN_START, InputLink
from pyhal.chip.revision import REVISION_5
from pyhal.chip.words.layout import Words
from pyhal.chip.words.program import NO_WORDS, program
from pyhal.chip.words.record import decode
from pyhal.chip.words.sequencer import Sequencer

TESTS = Path(__file__).resolve().parents[1] / "tests" / "chip"
PlainPacker = runpy.run_path(str(TESTS / "link" / "plain_packer.py"))["PlainPacker"]
poisson = runpy.run_path(str(TESTS / "link" / "streams.py"))["poisson"]
random_config = runpy.run_path(str(TESTS / "words" / "configs.py"))["random_config"]

EVENTS, PEER_EVENTS, REPEATS = 1_000_000, 20_000, 7
BINS_PER_MS = 320


def seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return float(np.median(times))


def plainly_decoded(record: list[int]) -> list[tuple[int, int]]:
    spikes, stamp, page, last = [], None, 0, 0
    for word in record:
        if not word & 1:
            stamp = word >> 11
            continue
        for slot in (word >> 1, word >> 22, word >> 43):
            block, column, clock = slot >> 20 & 1, slot >> 12 & 255, slot >> 4 & 255
            if column < 192:
                if stamp is None:
                    page += clock >> 4 < last >> 4
                else:
                    page = (stamp >> 8) - (stamp & 255 <= clock)
                stamp, last = None, clock
                spikes.append((192 * block + column, page << 12 | slot & 0xFFF))
    return spikes


def configuring() -> None:
    config = random_config(0)

    def encode(chip: Sequencer) -> Words:
        config.validate()
        return program(chip.analog_part(config), chip.digital_part(config))

    words = len(encode(chip := Sequencer(REVISION_5)))
    full, again = seconds(lambda: encode(Sequencer(REVISION_5))), seconds(lambda: encode(chip))
    print(f"a full configuration, {words} words: {full * 1e3:.1f} ms (target: under 10 ms)")
    print(f"finding that nothing has changed: {again * 1e3:.1f} ms")


def packing(khz: float) -> None:
    drivers, times = poisson(khz, EVENTS)

    def pack() -> Words:
        link = InputLink(keep_words=True)
        link.send(drivers, times)
        return Sequencer(REVISION_5).run(link.finish())

    sample = np.c_[drivers, times][:PEER_EVENTS].tolist()
    peer = PEER_EVENTS / seconds(lambda: PlainPacker().pack(sample))
    report(f"packing a run's program, {khz:g} kHz", EVENTS / seconds(pack), peer)


def decoding(khz: float) -> None:
    rng = np.random.default_rng(0)
    times = RUN_START + rng.exponential(BINS_PER_MS / khz, EVENTS).cumsum().astype(np.int64)
    record, _ = spike_words(Events(rng.integers(384, size=EVENTS), times))
    sample = record[:PEER_EVENTS].tolist()
    expected, spikes = plainly_decoded(sample), decode(record, NO_WORDS).spikes
    assert np.array_equal(np.c_[spikes.addresses, spikes.times][: len(expected)], expected)
    peer = len(expected) / seconds(lambda: plainly_decoded(sample))
    report(
        f"decoding a record, {khz:g} kHz", EVENTS / seconds(lambda: decode(record, NO_WORDS)), peer
    )


def report(what: str, rate: float, peer: float) -> None:
    print(
        f"{what}: {rate / 1e6:.1f} million events a second (target: 5), {rate / peer:.0f}x the peer"
    )


if __name__ == "__main__":
    configuring()
    for measure in (packing, decoding):
        for rate_khz in (0.2, 15):
            measure(rate_khz)
