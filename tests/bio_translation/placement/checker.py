"""The chip's rules, written out row by row. It imports nothing from the package."""

from collections import Counter
from itertools import product

import numpy as np


def heard_by(driver, same_block):
    """The neuron that a feedback row listens to."""
    block, row = divmod(driver, 256)
    return 192 * block + row if same_block else 192 * (1 - block) + (row ^ 1)


ROW_FOR = {
    (heard_by(driver, same), driver // 256): driver
    for driver in range(512)
    for same in (True, False)
    if driver % 256 < 192
}


def used_rows(demand, placement):
    """(driver, kind) for each row that a placement needs; a driver may occur twice."""
    places, rows = placement.neurons, []
    for block in (0, 1):
        here = places // 192 == block
        for neuron, kinds in enumerate(demand.feedback[:, here]):
            rows += [
                (ROW_FOR[places[neuron], block], kind - 1) for kind in set(kinds.tolist()) - {0}
            ]
        for channel, driver in enumerate(placement.input_drivers[:, block].tolist()):
            if driver >= 0:
                rows.append((driver, demand.input_kind[channel]))
    return rows


def broken_rules(demand, placement):
    places = placement.neurons.tolist()
    if len(set(places) & set(range(384))) != len(demand.voltage_set):
        return {"each neuron has a column of its own"}
    rows, groups, halves = used_rows(demand, placement), {}, {}
    drivers = [driver for driver, _ in rows]
    for place, voltages in zip(places, demand.voltage_set, strict=True):
        groups.setdefault((place // 192, place % 2), set()).add(voltages)
    for driver, kind in rows:
        halves.setdefault(driver // 128, {0}).add(demand.kind_short_term[kind])
    rules = {
        "pins hold": all(pin in (-1, at) for pin, at in zip(demand.pinned, places, strict=True)),
        "no dead neuron": not demand.dead_neurons[places].any(),
        "no dead driver": not demand.dead_drivers[drivers].any(),
        "a row has one source and kind": len(set(drivers)) == len(drivers),
        "a group has one voltage set": all(len(sets) == 1 for sets in groups.values()),
        "a half has one setting": all(len(settings) <= 2 for settings in halves.values()),
        "inputs have rows where they have targets": all(
            np.array_equal(
                placement.input_drivers[:, block] // 256,
                np.where(
                    demand.inputs[:, placement.neurons // 192 == block].any(axis=1), block, -1
                ),
            )
            for block in (0, 1)
        ),
    }
    return {rule for rule, kept in rules.items() if not kept}


def swept(demand, placement):
    """The length of the STDP controller's range, and the static rows inside it."""
    rows = [
        (driver % 256, demand.kind_learns[kind]) for driver, kind in used_rows(demand, placement)
    ]
    learning = [row for row, learns in rows if learns]
    inside = range(min(learning), max(learning) + 1)
    return len(inside), sum(row in inside and not learns for row, learns in rows)


def row_codes(config, driver):
    """All that shapes a row's pulses, but for their height."""
    bits, (block, half) = int(config.row_config[driver]), divmod(driver // 128, 2)
    codes = [bits & 0b1111_1100, config.drvifall[driver]]
    if bits & 0b1_0000:
        codes += [*config.vout[block, [12 + half, 14 + half]], config.biasb[driver // 128]]
    return tuple(map(int, codes))


def misread(config, places, demand, kind_of_codes):
    """What a configuration gets wrong of a network from ``as_network``.

    A configuration does not name the source of an external row, so inputs are compared by what
    they do: their kind and targets in each block.
    """
    neuron_at = {place: neuron for neuron, place in enumerate(places.tolist())}
    found, in_sweep, used = Counter(), Counter(), np.flatnonzero(config.weights.any(axis=1))
    for driver in used.tolist():
        mode, (block, row) = config.row_config[driver] & 3, divmod(driver, 256)
        columns = 192 * block + np.flatnonzero(config.weights[driver])
        targets = frozenset(neuron_at.get(column) for column in columns.tolist())
        source = "host" if mode == 0 else None
        if mode in (1, 3) and row < 192:
            source = neuron_at.get(heard_by(driver, same_block=mode == 3))
        found[key := (source, kind_of_codes.get(row_codes(config, driver)), targets)] += 1
        in_sweep[key] += int(config.stdp_rows[0] <= row < config.stdp_rows[1])

    requested, learning = Counter(), Counter()
    senders = [*enumerate(demand.feedback)]
    senders += [("host", row) for row in demand.inputs * (demand.input_kind[:, None] + 1)]
    for (source, kinds), block in product(senders, (0, 1)):
        here = kinds * (places // 192 == block)
        for kind in set(here.tolist()) - {0}:
            key = source, (kind - 1) % 20, frozenset(np.flatnonzero(here == kind).tolist())
            requested[key] += 1
            learning[key] += kind > 20

    rest_codes = config.vout[places // 192, 2 + places % 2]
    rules = {
        "wiring": found == requested,
        "learning rows are swept": learning <= in_sweep,
        "voltages": np.array_equal(
            np.unique(rest_codes, return_inverse=True)[1], demand.voltage_set
        ),
        "dead circuits": not demand.dead_neurons[places].any() | demand.dead_drivers[used].any(),
        "pins": ((demand.pinned < 0) | (demand.pinned == places)).all(),
    }
    return {rule for rule, kept in rules.items() if not kept}
