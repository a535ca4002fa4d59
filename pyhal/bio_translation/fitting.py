"""Asks the placer for a placement, and words its refusals."""

import numpy as np

from pyhal.arrays import Ints
from pyhal.bio_translation.draft import Draft
from pyhal.bio_translation.placement import Demand, NoPlacementFound, Placement, place
from pyhal.bio_translation.wording import finding
from pyhal.chip.board import Identity
from pyhal.chip.geometry import NEURONS
from pyhal.report import Finding, Severity


def fit(draft: Draft, chip: Identity, previous: Ints | None) -> tuple[Placement | None, list[Finding]]:
    wiring, count = draft.wiring, len(draft.tables.neurons)
    try:
        if count > NEURONS:
            raise NoPlacementFound
        feedback = np.zeros((count, count), int)
        feedback[wiring.feedback.origin, wiring.feedback.post] = wiring.feedback.kind + 1
        inputs = np.zeros((len(wiring.channel_cell), count), bool)
        inputs[wiring.external.origin, wiring.external.post] = True
        return place(Demand(draft.codes.voltage_set, feedback, inputs), previous), []
    except NoPlacementFound:
        text, remedy = "no placement was found.", "Make the network smaller."
        return None, [finding(Severity.ERROR, "no-placement-found", (), text, remedy)]
