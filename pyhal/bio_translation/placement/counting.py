"""Proofs that a network cannot fit, from counts alone. They take networks of any size."""

from itertools import product

import numpy as np

from pyhal.arrays import Bools, Ints
from pyhal.bio_translation.placement.lanes import GROUP, LANE_DRIVERS, LANE_NEURONS
from pyhal.bio_translation.placement.outcomes import Limit, Violation
from pyhal.chip.geometry import BLOCKS, GROUP_SIZE, NEURONS, VOLTAGE_GROUPS


def exceeded(
    limit: Limit, needed: int, available: int, neurons: Ints, channels: Ints | None = None
) -> list[Violation]:
    channels = np.empty(0, int) if channels is None else channels
    violation = Violation(limit, int(needed), int(available), neurons, channels)
    return [violation] if needed > available else []


def of_each(limit: Limit, needed: Ints, available: int) -> list[Violation]:
    """For a limit that holds for each neuron. It reports the largest need."""
    return exceeded(limit, needed.max(initial=0), available, np.flatnonzero(needed > available))


def live_feedback_rows(dead_neurons: Bools, dead_drivers: Bools) -> Ints:
    """For each block, the working rows that a working neuron can drive."""
    driven = ~dead_neurons[LANE_NEURONS].all(axis=1, keepdims=True)
    return np.asarray((driven & ~dead_drivers[LANE_DRIVERS]).sum(axis=0))


def too_many_neurons(count: int, dead_neurons: Bools) -> list[Violation]:
    return exceeded(Limit.NEURONS, count, NEURONS - dead_neurons.sum(), np.arange(count))


def bad_pins(pinned: Ints, voltage_set: Ints, dead_neurons: Bools) -> list[Violation]:
    if pinned.max(initial=-1) < 0:
        return []
    beyond = np.flatnonzero(pinned >= NEURONS)
    found = exceeded(Limit.PIN_RANGE, int(pinned.max()) + 1, NEURONS, beyond)
    neurons = np.flatnonzero((pinned >= 0) & (pinned < NEURONS))
    places = pinned[neurons]
    sharers = np.bincount(places, minlength=NEURONS)
    found += exceeded(Limit.PIN_TWICE, sharers.max(), 1, neurons[sharers[places] > 1])
    on_dead = neurons[dead_neurons[places]]
    found += exceeded(Limit.PIN_DEAD, len(on_dead), 0, on_dead)
    for group in range(VOLTAGE_GROUPS):
        members = neurons[GROUP[places] == group]
        found += exceeded(Limit.PIN_VOLTAGES, len(np.unique(voltage_set[members])), 1, members)
    return found


def group_plans(voltage_set: Ints, pinned: Ints, dead_neurons: Bools) -> list[Ints]:
    """Each way to give the groups a voltage set that has room for all and respects the pins."""
    sizes = np.bincount(voltage_set)
    sets = np.flatnonzero(sizes)
    if len(sets) > VOLTAGE_GROUPS:
        return []
    plans = np.array(list(product(sets, repeat=VOLTAGE_GROUPS)))
    live = np.bincount(GROUP[~dead_neurons], minlength=VOLTAGE_GROUPS)
    roomy = ((plans[:, None, :] == sets[:, None]) @ live >= sizes[sets]).all(axis=1)
    held = (plans[:, GROUP[pinned[pinned >= 0]]] == voltage_set[pinned >= 0]).all(axis=1)
    return list(plans[roomy & held])


def too_many_voltage_sets(voltage_set: Ints, pinned: Ints, dead_neurons: Bools) -> list[Violation]:
    """Says nothing where the number of neurons is the only trouble."""
    sizes, everyone = np.bincount(voltage_set), np.arange(len(voltage_set))
    usable = len(np.unique(GROUP[~dead_neurons]))
    if too_many_neurons(len(voltage_set), dead_neurons):
        return exceeded(
            Limit.VOLTAGE_GROUPS, int(np.count_nonzero(sizes)), max(usable, 1), everyone
        )
    if not len(voltage_set) or group_plans(voltage_set, pinned, dead_neurons):
        return []
    # Dead neurons and pins can make a set spill into one more group than its size says.
    needed = max(np.ceil(sizes / GROUP_SIZE).sum(), usable + 1)
    return exceeded(Limit.VOLTAGE_GROUPS, needed, usable, everyone)


def too_much_fan_in(
    from_neurons: Ints, from_channels: Ints, dead_neurons: Bools, dead_drivers: Bools
) -> list[Violation]:
    usable = ~dead_neurons.reshape(BLOCKS, -1).all(axis=1)
    rows = ((~dead_drivers).reshape(BLOCKS, -1).sum(axis=1) * usable).max()
    feedback_rows = (live_feedback_rows(dead_neurons, dead_drivers) * usable).max()
    total = from_neurons + from_channels
    return of_each(Limit.FAN_IN, total, rows) + of_each(
        Limit.FEEDBACK_FAN_IN, np.where(total > rows, 0, from_neurons), feedback_rows
    )


def too_many_rows(
    of_neurons: Ints, of_channels: Ints, dead_neurons: Bools, dead_drivers: Bools
) -> list[Violation]:
    """From the least number of rows that each neuron and each channel takes."""
    usable = ~dead_neurons.reshape(BLOCKS, -1).all(axis=1)
    rows = (~dead_drivers).reshape(BLOCKS, -1)[usable].sum()
    feedback_rows = live_feedback_rows(dead_neurons, dead_drivers)[usable].sum()
    neurons, channels = np.flatnonzero(of_neurons), np.flatnonzero(of_channels)
    found = exceeded(Limit.FEEDBACK_ROWS, of_neurons.sum(), feedback_rows, neurons)
    if len(channels):
        needed = of_neurons.sum() + of_channels.sum()
        found += exceeded(Limit.ROWS, needed, rows, neurons, channels)
    return found
