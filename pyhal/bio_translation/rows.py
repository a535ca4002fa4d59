"""Which source each driver serves, once the neurons have their places."""

from dataclasses import dataclass

import numpy as np

from pyhal.arrays import Bools, Ints
from pyhal.bio_translation.draft import Draft
from pyhal.bio_translation.placement import Placement
from pyhal.chip.config import Source
from pyhal.chip.geometry import BLOCKS, COLUMNS, DRIVERS, ROWS, feedback_driver
from pyhal.chip.timing import DELAY_BINS


@dataclass(frozen=True)
class Rows:
    # For each driver; cell is -1 where it is unused.
    cell: Ints
    source: Ints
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


def rows_of(draft: Draft, placement: Placement, previous: Rows | None) -> Rows:
    wiring, feedback, external = draft.wiring, draft.wiring.feedback, draft.wiring.external
    block, column = np.divmod(placement.neurons, COLUMNS)
    cell, kind = np.full(DRIVERS, -1), np.zeros(DRIVERS, int)
    source, delay_bins = np.full(DRIVERS, Source.EXTERNAL), np.full(DRIVERS, DELAY_BINS)

    reachable = feedback_driver(placement.neurons[:, None], np.arange(BLOCKS))
    inner = reachable.ravel()[BLOCKS * feedback.origin + block[feedback.post]]
    speaker = np.full(DRIVERS, -1)
    speaker[inner], kind[inner] = feedback.origin, feedback.kind
    fed = np.flatnonzero(speaker >= 0)
    cell[fed] = draft.tables.cell_of_neuron[speaker[fed]]
    source[fed] = np.where(block[speaker[fed]] == fed // ROWS, Source.SAME_BLOCK, Source.OTHER_BLOCK)

    drivers = placement.input_drivers
    if previous is not None:
        drivers = _kept_in_place(draft, drivers, previous, taken=cell >= 0)
    channel, side = np.nonzero(drivers >= 0)
    for values, of_channel in (
        (cell, wiring.channel_cell),
        (kind, wiring.channel_kind),
        (delay_bins, wiring.channel_delay_bins),
    ):
        values[drivers[channel, side]] = of_channel[channel]
    outer = drivers.ravel()[BLOCKS * external.origin + block[external.post]]

    return Rows(
        cell=cell,
        source=source,
        inhibitory=np.append(wiring.kind_inhibitory, False)[kind],
        drvifall=np.append(wiring.kind_drvifall, 0)[kind],
        delay_bins=delay_bins,
        synapses=np.concatenate([feedback.synapses, external.synapses]),
        places=np.concatenate(
            [inner * COLUMNS + column[feedback.post], outer * COLUMNS + column[external.post]]
        ),
    )


def _kept_in_place(draft: Draft, drivers: Ints, previous: Rows, taken: Bools) -> Ints:
    """Leave each channel on its last driver if that is free, so that it keeps its mismatch."""
    wiring = draft.wiring
    last: dict[tuple[int, ...], list[int]] = {}
    for driver, (cell, inhibitory, delay, _, block) in previous.purposes().items():
        if not taken[driver]:
            last.setdefault((cell, inhibitory, delay, block), []).append(driver)
    inhibitory = wiring.kind_inhibitory[wiring.channel_kind]
    purposes = np.array([wiring.channel_cell, inhibitory, wiring.channel_delay_bins]).T.tolist()
    kept = np.full_like(drivers, -1)
    for block in range(BLOCKS):
        channels = np.flatnonzero(drivers[:, block] >= 0)
        for channel in channels.tolist():
            if candidates := last.get((*purposes[channel], block)):
                kept[channel, block] = candidates.pop(0)
        offered = drivers[channels, block]
        homeless = channels[kept[channels, block] < 0]
        kept[homeless, block] = offered[~np.isin(offered, kept[:, block])][: len(homeless)]
    return kept
