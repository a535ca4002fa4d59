"""Seeded networks that are known to fit: each is wired on the chip, and then shuffled."""

from dataclasses import dataclass, replace

import numpy as np

from pyhal.bio_translation.placement import Demand, Placement

# A kind is inhibitory + 2 * slow + 4 * short-term setting + 20 * learns.
KINDS = np.arange(40)


@dataclass(frozen=True)
class Recipe:
    neurons: tuple[int, int] = (200, 384)
    # The share of the rows in use.
    fill: tuple[float, float] = (0.7, 1.0)
    wirings: tuple[str, ...] = ("dense", "medium", "sparse", "modular", "local")
    voltage_sets: tuple[int, int] = (1, 1)
    dead: float = 0.0
    pins: float = 0.0
    two_signs: float = 0.0
    slow_block: bool = False
    settings: tuple[int, int] = (0, 0)
    learning: float = 0.0


FAMILIES = {
    "small": Recipe(neurons=(2, 192), fill=(0.1, 1.0), voltage_sets=(1, 2)),
    "dense": Recipe(wirings=("dense", "medium")),
    "sparse": Recipe(wirings=("sparse",)),
    "structured": Recipe(wirings=("modular", "local")),
    "both blocks tight": Recipe(neurons=(384, 384), fill=(1.0, 1.0)),
    "voltage sets": Recipe(voltage_sets=(2, 4)),
    "dead circuits": Recipe(dead=0.15, fill=(0.9, 1.0)),
    "pins": Recipe(pins=0.4),
    "two kinds": Recipe(two_signs=0.5),
    "two time constants": Recipe(slow_block=True),
    "short-term settings": Recipe(settings=(2, 4)),
    "all but plasticity": Recipe(voltage_sets=(1, 4), dead=0.1, pins=0.1, two_signs=0.1),
    "everything": Recipe(
        voltage_sets=(1, 3), dead=0.1, pins=0.1, two_signs=0.1, settings=(1, 3), learning=0.3
    ),
}


def demand_with(neurons=None, feedback=None, inputs=None, **given):
    """A demand with one voltage set, static synapses and a flawless chip, but for what is given."""
    if neurons is None:
        neurons = len(feedback) if feedback is not None else np.shape(inputs)[1]
    inputs = np.zeros((0, neurons), bool) if inputs is None else np.asarray(inputs, bool)
    feedback = np.zeros((neurons, neurons)) if feedback is None else feedback
    demand = Demand(
        voltage_set=np.zeros(neurons, int),
        feedback=np.asarray(feedback, np.uint8),
        inputs=inputs,
        input_kind=np.zeros(len(inputs), int),
        kind_short_term=KINDS % 20 // 4,
        kind_learns=KINDS >= 20,
        pinned=np.full(neurons, -1),
        dead_neurons=np.zeros(384, bool),
        dead_drivers=np.zeros(512, bool),
    )
    for name, size in (("dead_neurons", 384), ("dead_drivers", 512)):
        given[name] = np.isin(np.arange(size), given.get(name, []))
    return replace(demand, **{name: np.asarray(value) for name, value in given.items()})


def planted(seed, recipe=None):
    """A demand, and the placement that it was made from."""
    recipe = recipe or FAMILIES[family_of(seed)]
    rng = np.random.default_rng(seed)
    dead_neurons, dead_drivers = (rng.random(n) < rng.uniform(0, recipe.dead) for n in (384, 512))
    count = rng.integers(*recipe.neurons, endpoint=True)
    places = rng.permutation(np.flatnonzero(~dead_neurons))[:count]
    count, block = len(places), places // 192
    fill, both = rng.uniform(*recipe.fill), rng.random()
    targets = _Targets(rng, rng.choice(recipe.wirings), places)
    group_sets = _spread(rng, rng.integers(*recipe.voltage_sets, endpoint=True))
    settings = rng.integers(*recipe.settings, endpoint=True)
    half_settings = (1 + _spread(rng, settings) if settings else np.zeros(4, int)).reshape(2, 2)
    plastic, two_signs = rng.uniform(0.2, 1), rng.uniform(0, recipe.two_signs)

    def kinds(drivers, signs):
        """For one sender's rows, one kind if their halves allow it."""
        halves = {half_settings[d // 256, d % 256 // 128] for d in drivers}
        setting = halves.pop() if len(halves) == 1 and rng.random() < plastic else 0
        rest = 4 * setting + 20 * (rng.random() < recipe.learning)
        return [rest + signs[d // 256] + 2 * (recipe.slow_block and d >= 256) for d in drivers]

    free = ~dead_drivers & np.isin(np.arange(512) // 256, block) & (rng.random(512) < fill)
    feedback = np.zeros((count, count), np.uint8)
    for neuron in np.flatnonzero(rng.random(count) < rng.choice([1, 1, rng.random()])):
        rows = [256 * b + (places[neuron] % 192 ^ (b != block[neuron])) for b in rng.permutation(2)]
        rows = [row for row in rows if free[row]][: 1 + (rng.random() < both)]
        sign, free[rows] = rng.integers(2), False
        signs = [sign, sign ^ (rng.random() < two_signs)]
        for row, kind in zip(rows, kinds(rows, signs), strict=True):
            feedback[neuron, targets.draw(row // 256)] = kind + 1

    left = [list(256 * b + rng.permutation(np.flatnonzero(free.reshape(2, -1)[b]))) for b in (0, 1)]
    channels = []
    while any(left):
        sides = [side for side in rng.permutation(2) if left[side]]
        wide = rng.random() < both and not recipe.slow_block
        channels.append([left[side].pop() for side in sides[: 1 + wide]])
    inputs, drivers = np.zeros((len(channels), count), bool), np.full((len(channels), 2), -1)
    input_kind = np.zeros(len(channels), int)
    for channel, rows in zip(rng.permutation(len(channels)), channels, strict=True):
        input_kind[channel] = kinds(rows, [rng.integers(2)] * 2)[0]
        for row in rows:
            inputs[channel, targets.draw(row // 256)], drivers[channel, row // 256] = True, row

    demand = demand_with(
        feedback=feedback,
        inputs=inputs,
        input_kind=input_kind,
        voltage_set=np.unique(group_sets[2 * block + places % 2], return_inverse=True)[1],
        pinned=np.where(rng.random(count) < recipe.pins * rng.random() ** 2, places, -1),
        dead_neurons=np.flatnonzero(dead_neurons),
        dead_drivers=np.flatnonzero(dead_drivers),
    )
    return demand, Placement(places, drivers)


def family_of(seed):
    return list(FAMILIES)[seed % len(FAMILIES)]


def _spread(rng, count):
    """Four values, among which each of ``range(count)`` occurs."""
    return rng.permutation(np.append(np.arange(count), rng.integers(count, size=4 - count)))


class _Targets:
    def __init__(self, rng, wiring, places):
        self._rng, self._wiring = rng, wiring
        self._members = [np.flatnonzero(places // 192 == block) for block in (0, 1)]
        self._members = [rng.permutation(members) for members in self._members]
        self._chance = rng.uniform(*{"medium": (0.03, 0.2)}.get(wiring, (0.2, 1.05)))
        self._fan_out, self._modules = rng.uniform(1, 6), rng.integers(2, 12)

    def draw(self, block):
        rng, members = self._rng, self._members[block]
        chance = self._fan_out / len(members) if self._wiring == "sparse" else self._chance
        if self._wiring == "modular":
            modules = np.array_split(members, min(self._modules, len(members)))
            members = modules[rng.integers(len(modules))]
        elif self._wiring == "local":
            members = np.roll(members, rng.integers(len(members)))[: 2 * self._modules]
        chosen = members[rng.random(len(members)) < chance]
        return chosen if len(chosen) else rng.choice(members, 1)
