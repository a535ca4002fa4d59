"""A point's recordings as Neo objects, annotated as PyNN does it."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import neo
import quantities as pq

from pyhal.outcome import Recorded
from pyhal.result import Provenance


def block_of(
    recorded: Sequence[Recorded], values: dict[str, Any], provenance: Provenance | None
) -> Any:
    def pass_of(each: Recorded) -> tuple[int, int]:
        return each.setup, each.segment

    block = neo.Block()
    block.annotate(**(vars(provenance) if provenance else {}) | values)
    for number, (_, group) in enumerate(groupby(sorted(recorded, key=pass_of), pass_of)):
        block.segments.append(segment := neo.Segment(name=f"segment{number:03d}"))
        for each in group:
            segment.spiketrains.extend(_trains(each))
            segment.analogsignals.extend(_signals(each))
    return block


def _trains(each: Recorded) -> list[Any]:
    return [
        neo.SpikeTrain(
            times, each.duration * pq.ms, "ms", source_population=each.label, source_index=cell
        )
        for cell, times in zip(each.spiking.tolist(), each.trains, strict=True)
    ]


def _signals(each: Recorded) -> list[Any]:
    return [
        neo.AnalogSignal(
            trace.values,
            units=trace.unit.replace("µ", "u"),
            t_start=trace.first * trace.interval * pq.ms,
            sampling_period=trace.interval * pq.ms,
            name=variable,
            source_population=each.label,
            array_annotations={"channel_index": trace.cells},
        )
        for variable, trace in each.traces.items()
    ]
