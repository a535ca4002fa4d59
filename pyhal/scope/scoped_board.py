"""A board with an oscilloscope on some of its output pins."""

from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.chip import dac
from pyhal.chip.board import Board, Capture, Identity, Record, Trial
from pyhal.chip.config import COLUMN_MONITOR, Cell, ChipConfig
from pyhal.chip.geometry import COLUMNS, output_pin
from pyhal.chip.revision import Revision
from pyhal.chip.timing import BIN_NS
from pyhal.errors import ScopeError
from pyhal.scope.client import Oscilloscope, Shot
from pyhal.scope.vicp import Connection
from pyhal.scope.waveform import Waveform
from pyhal.scope.wiring import ATTENUATION, Wiring

# Neurons of real chips read off by 0.058 V (σ); this is room for four times as much.
_HEADROOM_VOLTS = 0.25
# Samples fall anywhere between the times that are asked for. With only one for each, the straight
# line between two would cut the corner at the end of a refractory time.
_OVERSAMPLING = 2


class ScopedBoard:
    """Holds a connection only during a trial that needs it, since the instrument serves one."""

    def __init__(self, board: Board, wiring: Wiring) -> None:
        self._board, self._wiring = board, wiring
        self.identity: Identity = replace(board.identity, scope_pins=frozenset(wiring.channels))

    def __getattr__(self, name: str) -> Any:
        """What only some boards have, such as a thermometer."""
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._board, name)

    def run_trial(self, trial: Trial) -> Record:
        """If the oscilloscope fails, the trial runs all the same and its record says why."""
        if not trial.scope_pins:
            return self._board.run_trial(trial)
        record, wiring = None, self._wiring
        try:
            shot = self._shot(trial)
            with (
                Connection(wiring.host, wiring.port, wiring.timeout) as connection,
                ExitStack() as on_error,
            ):
                scope = Oscilloscope(connection, wiring.timeout)
                scope.set_up(shot)
                scope.arm()
                on_error.callback(_disarm, scope)
                record = self._board.run_trial(trial)
                on_error.pop_all()
                waveforms = scope.fetch()
        except ScopeError as error:
            return replace(record or self._board.run_trial(trial), scope_failure=str(error))
        pins = sorted(trial.scope_pins)
        captures = (self._capture(pin, waveforms[wiring.channels[pin]], shot) for pin in pins)
        return replace(record, captures=tuple(captures))

    def read_cells(self, config: ChipConfig, cells: Ints) -> Floats:
        return self._board.read_cells(config, cells)

    def close(self) -> None:
        self._board.close()

    def _shot(self, trial: Trial) -> Shot:
        wiring, ranges = self._wiring, {}
        for pin in sorted(trial.scope_pins):
            if pin not in wiring.channels:
                raise ScopeError(f"pin {pin} is not wired to the oscilloscope")
            low, high = wiring.volt_range or _pin_range(trial.config, pin, self.identity.revision)
            attenuation = ATTENUATION[wiring.coupling]
            ranges[wiring.channels[pin]] = low / attenuation, high / attenuation
        return Shot(
            start=wiring.lead * 1e-9,
            stop=(wiring.lead + trial.duration * BIN_NS) * 1e-9,
            interval=trial.scope_interval * BIN_NS * 1e-9 / _OVERSAMPLING,
            ranges=ranges,
            coupling=wiring.coupling,
            trigger=wiring.trigger,
            trigger_level=wiring.trigger_level,
        )

    def _capture(self, pin: int, waveform: Waveform, shot: Shot) -> Capture:
        # In single precision the interval is off by up to a sample in ten million.
        start, interval = float(waveform._starts[0]), float(f"{waveform.interval:.6g}")
        first, last = ((each - start) / interval for each in (shot.start, shot.stop))
        within = slice(max(int(first), 0), int(last) + 2)
        return Capture(
            pin=pin,
            channel=self._wiring.channels[pin],
            volts=waveform.volts[within].astype(np.float32),
            step=waveform.step,
            attenuation=ATTENUATION[self._wiring.coupling],
            start=start + within.start * interval,
            interval=interval,
            trigger=-self._wiring.lead / BIN_NS,
            clipped=int(np.count_nonzero(waveform.clipped[within])),
        )


def _disarm(scope: Oscilloscope) -> None:
    with suppress(ScopeError):
        scope.stop()


def _pin_range(config: ChipConfig, pin: int, revision: Revision) -> tuple[float, float]:
    """A membrane stays between its reversal potentials, and below its threshold."""
    monitored = np.flatnonzero(config.column_config & COLUMN_MONITOR)
    if not len(neurons := monitored[output_pin(monitored) == pin]):
        raise ScopeError(f"no neuron is switched to pin {pin}")
    block, column = divmod(int(neurons[0]), COLUMNS)
    cells = [Cell.E_INH, Cell.E_LEAK, Cell.RESET, Cell.E_EXC, Cell.THRESHOLD]
    inhibitory, rest, reset, excitatory, threshold = (
        config.vout[block, np.array(cells) + column % 2] * dac.STEP
    )
    pulls = inhibitory, rest, reset, excitatory + revision.excitatory_lift
    lowest, highest = min(*pulls, threshold), max(min(max(pulls), threshold), reset)
    return (
        float(lowest * revision.pin_gain + revision.pin_offset - _HEADROOM_VOLTS),
        float(highest * revision.pin_gain + revision.pin_offset + _HEADROOM_VOLTS),
    )
