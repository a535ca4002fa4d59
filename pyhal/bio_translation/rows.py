"""Which source each driver serves, once the neurons have their places."""

from dataclasses import dataclass

import numpy as np

from pyhal.arrays import Bools, Ints
from pyhal.bio_translation.draft import Draft
from pyhal.bio_translation.placement import Placement
from pyhal.bio_translation.wiring import Links
from pyhal.chip.config import Source
from pyhal.chip.geometry import BLOCKS, COLUMNS, DRIVERS, ROWS, feedback_driver
from pyhal.chip.timing import DELAY_BINS


@dataclass(frozen=True)
class Rows:
    # For each driver; cell is -1 where it is unused.
    cell: Ints
    source: Ints
    kind: Ints
    inhibitory: Bools
    drvifall: Ints
    delay_bins: Ints
    # For each synapse with a weight: its row in the synapse table, and 192 * driver + column.
    synapses: Ints
    places: Ints

    @property
    def used(self) -> Ints:
        return np.flatnonzero(self.cell >= 0)

    @property
    def external(self) -> Ints:
        return np.flatnonzero((self.cell >= 0) & (self.source == Source.EXTERNAL))

    def purposes(self) -> dict[int, tuple[int, ...]]:
        """What each used driver is for, the most telling trait first."""
        used = self.used
        traits = (self.cell, self.inhibitory, self.delay_bins, self.drvifall)
        table = np.array([*(trait[used] for trait in traits), used // ROWS])
        return dict(zip(used.tolist(), map(tuple, table.T.tolist()), strict=True))


def rows_of(draft: Draft, placement: Placement) -> Rows:
    wiring, feedback, external = draft.wiring, draft.wiring.feedback, draft.wiring.external
    block, column = np.divmod(placement.neurons, COLUMNS)
    cell, kind = np.full(DRIVERS, -1), np.zeros(DRIVERS, int)
    source, delay_bins = np.full(DRIVERS, Source.EXTERNAL), np.full(DRIVERS, DELAY_BINS)

    reachable = feedback_driver(placement.neurons[:, None], np.arange(BLOCKS))
    places = np.empty(len(feedback.post) + len(external.post), np.int64)
    inner = _drivers(feedback, reachable, block, places[: len(feedback.post)])
    speaker = np.full(DRIVERS, -1)
    speaker[inner], kind[inner] = feedback.origin, feedback.kind
    fed = np.flatnonzero(speaker >= 0)
    cell[fed] = draft.tables.cell_of_neuron[speaker[fed]]
    source[fed] = np.where(
        block[speaker[fed]] == fed // ROWS, Source.SAME_BLOCK, Source.OTHER_BLOCK
    )

    drivers = placement.input_drivers
    channel, side = np.nonzero(drivers >= 0)
    for values, of_channel in (
        (cell, wiring.channel_cell),
        (kind, wiring.channel_kind),
        (delay_bins, wiring.channel_delay_bins),
    ):
        values[drivers[channel, side]] = of_channel[channel]
    outer = _drivers(external, drivers, block, places[len(feedback.post) :])
    places *= COLUMNS
    inner += column[feedback.post]
    outer += column[external.post]

    return Rows(
        cell=cell,
        source=source,
        kind=kind,
        inhibitory=np.append(wiring.kind_inhibitory, False)[kind],
        drvifall=np.append(wiring.kind_drvifall, 0)[kind],
        delay_bins=delay_bins,
        synapses=np.concatenate([feedback.synapses, external.synapses]),
        places=places,
    )


def _drivers(links: Links, of_origin: Ints, block: Ints, out: Ints) -> Ints:
    """Each link's driver. In place, since fresh memory costs more here than the arithmetic."""
    np.multiply(links.origin, BLOCKS, out=out)
    out += block.astype(np.uint8)[links.post]
    out[:] = of_origin.astype(np.int16).ravel()[out]
    return out


def last_drivers(draft: Draft, previous: Rows) -> Ints:
    """[channel, block]: the driver that it had, or -1. On that one it keeps its mismatch."""
    wiring = draft.wiring
    last: dict[tuple[int, ...], list[int]] = {}
    for driver, (cell, inhibitory, delay, _, block) in previous.purposes().items():
        last.setdefault((cell, inhibitory, delay, block), []).append(driver)
    signs = wiring.kind_inhibitory[wiring.channel_kind]
    drivers = np.full((len(signs), BLOCKS), -1)
    # A network with more channels than the chip has drivers is refused anyway.
    purposes = np.array([wiring.channel_cell, signs, wiring.channel_delay_bins]).T[:DRIVERS]
    for channel, purpose in enumerate(purposes.tolist()):
        for block in range(BLOCKS):
            if candidates := last.get((*purpose, block)):
                drivers[channel, block] = candidates.pop(0)
    return drivers
