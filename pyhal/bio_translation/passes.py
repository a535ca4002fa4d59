"""Shares out the recorded membranes among the oscilloscope, the ADC and repetitions of a trial."""

from dataclasses import dataclass, field

from pyhal.arrays import Ints
from pyhal.chip.geometry import output_pin


@dataclass
class Pass:
    """What one trial shows. Membranes are counted in the order in which they were given."""

    # By pin.
    on_scope: dict[int, int] = field(default_factory=dict)
    on_adc: int | None = None

    @property
    def membranes(self) -> list[int]:
        return [*self.on_scope.values(), *([] if self.on_adc is None else [self.on_adc])]


def passes_for(neurons: Ints, scope_pins: frozenset[int]) -> list[Pass]:
    """Each wired pin shows one membrane at a time, and the ADC one of those on other pins."""
    passes, turns = [Pass()], dict.fromkeys([*scope_pins, None], 0)
    for membrane, pin in enumerate(output_pin(neurons).tolist()):
        way = pin if pin in scope_pins else None
        if turns[way] == len(passes):
            passes.append(Pass())
        if way is None:
            passes[turns[way]].on_adc = membrane
        else:
            passes[turns[way]].on_scope[pin] = membrane
        turns[way] += 1
    return passes
