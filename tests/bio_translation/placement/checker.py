"""The chip's rules, written out row by row. It imports nothing from the package."""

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


def misread(config, places, demand):
    """What a configuration gets wrong of a static network from ``as_network``.

    A configuration does not name the source of an external row, so inputs are compared by what
    they do: their sign, fall time and targets in each block.
    """
    neuron_at = {place: neuron for neuron, place in enumerate(places.tolist())}
    feedback, inputs, falls, wrong = np.zeros_like(demand.feedback), [], {}, set()
    rows = np.flatnonzero(config.weights.any(axis=1)).tolist()
    for driver in rows:
        falls.setdefault(int(config.drvifall[driver]), []).append(driver)
    all_slow = (demand.input_kind & 2).all() and (
        (demand.feedback[demand.feedback > 0] - 1) & 2
    ).all()
    for driver in rows:
        bits = int(config.row_config[driver])
        columns = 192 * (driver // 256) + np.flatnonzero(config.weights[driver])
        targets = sorted(neuron_at.get(column, -1) for column in columns.tolist())
        # Less current is a slower fall.
        slow = config.drvifall[driver] < max(falls) or all_slow
        kind = (bits & 0b1100 == 0b1000) + 2 * slow
        source = neuron_at.get(heard_by(driver, bits & 3 == 3), -1) if driver % 256 < 192 else -1
        if -1 in targets or bits & 0b1100 in (0, 0b1100) or bits & 3 == 2:
            wrong.add("a row is silent, copied, or ends on an unused neuron")
        elif bits & 3 == 0:
            inputs.append((kind, targets))
        elif source < 0:
            wrong.add("a row listens to an unused neuron")
        else:
            feedback[source, targets] = kind + 1
    requested = [
        (kind, np.flatnonzero(targets & (places // 192 == block)).tolist())
        for kind, targets in zip(demand.input_kind, demand.inputs, strict=True)
        for block in (0, 1)
    ]
    rest_codes = config.vout[places // 192, 2 + places % 2]
    rules = {
        "feedback": np.array_equal(feedback, demand.feedback),
        "inputs": sorted(inputs) == sorted(each for each in requested if each[1]),
        "voltages": np.array_equal(
            np.unique(rest_codes, return_inverse=True)[1], demand.voltage_set
        ),
        "dead circuits": not demand.dead_neurons[places].any() | demand.dead_drivers[rows].any(),
        "pins": ((demand.pinned < 0) | (demand.pinned == places)).all(),
    }
    return wrong | {rule for rule, kept in rules.items() if not kept}
