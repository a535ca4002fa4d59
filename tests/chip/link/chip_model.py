"""Executes playback words as the FPGA and the chip's input buffers would. It knows no packer."""

from dataclasses import dataclass, field

WAY_TO_BUFFER = 10


@dataclass
class Playback:
    firings: list = field(default_factory=list)  # (driver, time in bins)
    sweep_clocks: list = field(default_factory=list)
    broken_demands: list = field(default_factory=list)


def play(words, start_cycle=114):
    playback, last_firing = Playback(), {}
    clock, words = 2 * start_cycle, iter(map(int, words))
    for word in words:
        assert not word & 1, "an event word outside a group"
        if word & 3 == 0:
            if word >> 7 & 15 == 8 and word >> 11 & 15 == 7:
                playback.sweep_clocks.append(clock)
            clock += 2
            continue
        cycles, count, mask = (word >> 4 & 0xFFFF) + 1, word >> 20 & 0xFF, word >> 28
        if cycles <= count:
            playback.broken_demands.append(f"the header at {clock} is shorter than its words")
        for index in range(1, count + 1):
            used = {0b001: 1, 0b011: 2, 0b111: 3}[mask] if index == count else 3
            _deliver(next(words), used, clock + 2 * index, last_firing, playback)
        clock += 2 * max(cycles, count + 1)
    return playback


def assert_kept_promises(words, drivers, times, fired):
    """The words fire the events that were not reported lost, when reported, and no others."""
    playback, sent = play(words), fired >= 0
    assert playback.broken_demands == []
    reported = zip(drivers[sent].tolist(), fired[sent].tolist(), strict=True)
    assert sorted(playback.firings) == sorted(reported)
    assert (fired[~sent] == -1).all()
    shifts = (fired - times)[sent]
    assert (shifts >= 0).all()
    assert not (shifts % 16).any()
    return playback


def _deliver(word, used, clock, last_firing, playback):
    assert word & 1, "a group is cut short"
    assert word >> 1 + 21 * used == 0, "an unused slot is not empty"
    buffers, windows = set(), set()
    for k in range(used):
        slot = word >> 1 + 21 * k
        driver, clock_byte, time_bin = slot >> 12 & 511, slot >> 4 & 255, slot & 15
        buffer = 2 * (driver // 64) + clock_byte % 2
        arrival = clock + WAY_TO_BUFFER
        firing = arrival + (clock_byte - arrival) % 256
        while firing <= last_firing.get(buffer, -1):
            firing += 256
        if firing - clock >= 256:
            playback.broken_demands.append(f"an event of the word at {clock} misses its turn")
        last_firing[buffer] = firing
        playback.firings.append((driver, 16 * firing + time_bin))
        buffers.add(buffer)
        windows.add(clock_byte // 16)
    if len(buffers) < used or len(windows) > 1:
        playback.broken_demands.append(f"the events of the word at {clock} cannot share it")
