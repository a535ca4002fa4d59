"""The best that any order of one clock's events can do, by exhaustive search."""

from collections import Counter
from functools import cache

import numpy as np

from pyhal.chip.link import InputLink
from tests.chip.link.chip_model import play


def best_outcome(drivers, clock, header_clock, word_clock, group_events, open_word, next_free):
    """The most events sent and, with that, the most of them on time."""
    deadline = clock - 14
    assert deadline <= header_clock + 240
    counts = Counter(driver // 64 for driver in drivers)
    banks = list(counts)

    @cache
    def best(sent, word_clock, group_events, word):
        outcome = (0, 0)
        for index, bank in enumerate(banks):
            if word_clock > deadline or sent[index] == counts[bank]:
                continue
            firing = max(clock, next_free.get(bank, 0)) + sent[index]
            slot = (bank, firing % 2, firing // 16 % 16)
            if word and all(other[:2] != slot[:2] and other[2] == slot[2] for other in word):
                after = (word_clock, group_events + 1, word | {slot})
            elif word:
                after = (word_clock + 4, 1, frozenset({slot}))
            else:
                after = (word_clock + 2, group_events + 1, frozenset({slot}))
            if len(after[2]) == 3:
                after = (after[0] + 2 * (after[1] == 255), after[1] % 255, frozenset())
            more, on_time = best((*sent[:index], sent[index] + 1, *sent[index + 1 :]), *after)
            outcome = max(outcome, (more + 1, on_time + (firing == clock)))
        return outcome

    return best((0,) * len(banks), word_clock, group_events, open_word)


def contest(seed, most_banks=4, most_events=24):
    """Our (sent, on time) and the best, for a random burst that is short of time.

    The link starts just before the deadline, and events a clock earlier leave some banks
    backed up and a word half filled.
    """
    rng = np.random.default_rng(seed)
    banks = rng.choice(8, rng.integers(2, most_banks + 1), replace=False)
    earlier, burst = (
        64 * rng.choice(banks, size, p=rng.dirichlet(np.ones(len(banks))))
        for size in (rng.integers(0, most_events // 2), rng.integers(2, most_events + 1))
    )
    clock = 1000 + int(rng.integers(32))
    cycles = min(int(rng.integers(2, 4 + (len(earlier) + len(burst)) * 2 // 3)), 118)
    start_cycle = (clock - 14) // 2 - cycles

    link, stopped = (InputLink(keep_words=True, start_cycle=start_cycle) for _ in range(2))
    for each in (link, stopped):
        each.send(earlier, np.full(len(earlier), 16 * (clock - 1)))
    fired = link.send(burst, np.full(len(burst), 16 * clock))
    ours = (int((fired >= 0).sum()), int((fired == 16 * clock).sum()))
    state = _state_after(stopped.finish()[:-1].tolist(), start_cycle)
    return ours, best_outcome(burst.tolist(), clock, *state)


def _state_after(words, start_cycle):
    """Where a packer stands after words that hold no wait, with the last group still open."""
    if not words:
        return 2 * start_cycle, 2 * start_cycle + 2, 0, frozenset(), {}
    header = max(index for index, word in enumerate(words) if not word & 1)
    group_events = 3 * (len(words) - header - 2) + (words[header] >> 28).bit_count()
    firings = [(driver // 64, time // 16) for driver, time in play(words, start_cycle).firings]
    in_word = firings[len(firings) - group_events % 3 :]
    return (
        2 * (start_cycle + header),
        2 * (start_cycle + len(words)),
        group_events,
        frozenset((bank, clock % 2, clock // 16 % 16) for bank, clock in in_word),
        {bank: clock + 1 for bank, clock in firings},
    )
