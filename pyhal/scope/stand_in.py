"""Lets an emulated board place and repeat as one with an oscilloscope does."""

from dataclasses import replace

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.chip import adc
from pyhal.chip.board import Board, Capture, Record, Trial
from pyhal.chip.config import ChipConfig
from pyhal.chip.timing import BIN_NS


class StandInBoard:
    """An emulated trial can be repeated exactly, so the ADC takes the wired pins one by one."""

    def __init__(self, board: Board, channels: dict[int, int]) -> None:
        self._board, self._channels = board, channels
        self.identity = replace(board.identity, scope_pins=frozenset(channels))

    def run_trial(self, trial: Trial) -> Record:
        captures = tuple(self._capture(trial, pin) for pin in sorted(trial.scope_pins))
        return replace(self._board.run_trial(trial), captures=captures)

    def read_cells(self, config: ChipConfig, cells: Ints) -> Floats:
        return self._board.read_cells(config, cells)

    def close(self) -> None:
        self._board.close()

    def _capture(self, trial: Trial, pin: int) -> Capture:
        samples = self._board.run_trial(replace(trial, pin=pin)).samples
        taken = samples.origin + np.arange(len(samples.pin_volts)) * samples.interval
        wanted = np.arange(trial.duration // trial.scope_interval + 2) * trial.scope_interval
        return Capture(
            pin=pin,
            channel=self._channels[pin],
            volts=np.interp(wanted, taken, samples.pin_volts[:, 0]).astype(np.float32),
            step=float(np.ptp(adc.pin_volts(np.arange(2)))),
            attenuation=1.0,
            start=adc.LEAD_BINS * BIN_NS * 1e-9,
            interval=trial.scope_interval * BIN_NS * 1e-9,
            trigger=-adc.LEAD_BINS,
            clipped=0,
        )
