"""An outcome as bytes, for another process or a journal: a line of JSON, then the raw arrays."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np

from pyhal.origin import Origin
from pyhal.outcome import Failure, Outcome, Recorded
from pyhal.report import Finding
from pyhal.result import Provenance, Spikes, Trace


def to_bytes(outcome: Outcome) -> bytes:
    """Without the script's names and an oscilloscope's raw traces."""
    arrays: list[bytes] = []

    def described(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        arrays.append(value.tobytes())
        return {"array": [value.dtype.str, value.shape]}

    head: dict[str, Any] = {
        "recorded": [
            vars(each) | {"traces": {k: vars(v) | {"raw": {}} for k, v in each.traces.items()}}
            for each in outcome.recorded
        ],
        "findings": [each.to_dict() for each in outcome.findings],
        "failure": outcome.failure and asdict(outcome.failure),
        "provenance": outcome.provenance and vars(outcome.provenance),
    }
    line = json.dumps(head, default=described).encode()
    return b"".join([line, b"\n", *arrays])


def from_bytes(data: bytes) -> Outcome:
    """Its arrays are read-only views of ``data``."""
    offset = data.index(b"\n") + 1

    def revived(plain: dict[str, Any]) -> Any:
        nonlocal offset
        if plain.keys() != {"array"}:
            return plain
        kind, shape = plain["array"]
        array = np.frombuffer(data, kind, int(np.prod(shape)), offset).reshape(shape)
        offset += array.nbytes
        return array

    head = json.loads(data[:offset], object_hook=revived)
    for each in head["recorded"]:
        each["spikes"] = Spikes(*each["spikes"])
        each["traces"] = {name: Trace(**trace) for name, trace in each["traces"].items()}
    if (failure := head["failure"]) and failure["origin"]:
        failure["origin"] = Origin(**failure["origin"])
    return Outcome(
        tuple(Recorded(**each) for each in head["recorded"]),
        tuple(map(Finding.from_dict, head["findings"])),
        failure and Failure(**failure),
        provenance=head["provenance"] and Provenance(**head["provenance"]),
    )
