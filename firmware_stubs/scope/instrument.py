"""The oscilloscope behind its commands: settings, trigger and converter."""

import copy
import threading
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from pyhal.arrays import Floats, Ints
from pyhal.scope.client import ACQUIRED, ARMED
from pyhal.scope.settings import CHANNELS, SAMPLE_RATES, TIME_DIVISIONS

# What a probe touches: from seconds after an event to the open-circuit volts of a 50 Ω source.
Signal = Callable[[Floats], Floats]

INPUTS = tuple(f"C{channel}" for channel in CHANNELS)
TRIGGER_SOURCES = (*INPUTS, "EX", "EX10", "LINE")
MEMORY = 12_500_000
# As in files of real WaveRunners.
CODES_PER_DIVISION = 31.25 / 0.99996
EXTRA_POINTS = 2

# In steps of the converter, rms. Assumed.
_NOISE = 0.25
_MOST_VOLTS_INTO_50_OHM = 5.0
_EDGE_S = 1e-9
_STRETCH = 2**18


@dataclass
class Input:
    shown: str = "ON"
    scale: float = 0.05
    offset: float = 0.0
    coupling: str = "D1M"
    probe: float = 1.0
    bandwidth: str = "OFF"
    trigger_level: float = 0.0
    trigger_slope: str = "POS"
    trigger_coupling: str = "DC"


@dataclass
class Panel:
    """All that ``*RST`` puts back."""

    inputs: dict[str, Input] = field(
        default_factory=lambda: {name: Input() for name in TRIGGER_SOURCES}
    )
    time_base: float = 50e-9
    delay: float = 0.0
    memory: float = 100e3
    trigger_source: str = "C1"
    self_calibration: str = "ON"
    combined: str = "1"


@dataclass(frozen=True)
class Acquisition:
    """It is digitised when it is read, so that a trigger costs its sender no time."""

    panel: Panel
    signals: Mapping[str, Signal]
    taken: datetime
    noise: float
    seed: int

    @property
    def interval(self) -> float:
        most = self.panel.memory / (TIME_DIVISIONS * self.panel.time_base) * (1 + 1e-9)
        return 1 / max(rate for rate in SAMPLE_RATES if rate <= most)

    @property
    def points(self) -> int:
        return round(TIME_DIVISIONS * self.panel.time_base / self.interval) + EXTRA_POINTS

    @property
    def left_edge(self) -> float:
        return -TIME_DIVISIONS / 2 * self.panel.time_base - self.panel.delay

    @property
    def start(self) -> float:
        """The sampling clock knows nothing of the trigger."""
        return self.left_edge - np.random.default_rng(self.seed).random() * self.interval

    def codes(self, name: str) -> Ints:
        setting, start, interval = self.panel.inputs[name], self.start, self.interval
        random = np.random.default_rng([self.seed, INPUTS.index(name) + 1])
        codes, offset = np.empty(self.points, np.int8), setting.offset
        if setting.coupling == "A1M":
            times = start + np.linspace(0, len(codes), 1000) * interval
            offset -= float(_seen(self.signals, name, setting, times).mean())
        for first in range(0, len(codes), _STRETCH):
            times = start + np.arange(first, min(first + _STRETCH, len(codes))) * interval
            steps = (_seen(self.signals, name, setting, times) + offset) / setting.scale
            noise = self.noise * random.standard_normal(len(times), np.float32)
            codes[first : first + _STRETCH] = np.rint(steps * CODES_PER_DIVISION + noise).clip(
                -128, 127
            )
        return codes


class Instrument:
    """Whoever changes it holds ``changed``, which is notified of each capture."""

    def __init__(self, memory: int = MEMORY, *, noise: bool = True, seed: int = 0) -> None:
        self.memory = memory
        self.changed = threading.Condition()
        self.registers: Counter[str] = Counter({"*ESR": 128})
        self._noise, self._random = _NOISE * noise, np.random.default_rng(seed)
        self.reset()

    def reset(self) -> None:
        self.panel, self.mode = Panel(), "STOP"
        self.panel.memory = min(self.panel.memory, self.memory)
        self.acquisition: Acquisition | None = None

    def arm(self, mode: str) -> None:
        """Arming a single shot again forces it."""
        forced = mode == "AUTO" or mode == self.mode == "SINGLE"
        self.mode = mode
        if mode != "STOP":
            self.registers["INR"] |= ARMED
        if forced:
            self.capture({})

    def present(self, signals: Mapping[str, Signal]) -> None:
        """Something happens at the inputs, named ``C1`` or ``EX``. It triggers a capture if the
        trigger's source crosses its level at time 0. Otherwise it is lost."""
        with self.changed:
            source = self.panel.trigger_source
            setting = self.panel.inputs[source]
            before, after = _seen(signals, source, setting, np.array([-_EDGE_S, _EDGE_S]))
            low, high = (before, after) if setting.trigger_slope == "POS" else (after, before)
            if low < setting.trigger_level < high:
                self.capture(signals)

    def capture(self, signals: Mapping[str, Signal]) -> None:
        if self.mode == "STOP":
            return
        for number, name in enumerate(INPUTS):
            setting = self.panel.inputs[name]
            volts = _seen(signals, name, setting, np.array([_EDGE_S]))[0]
            if setting.coupling == "D50" and abs(volts) > _MOST_VOLTS_INTO_50_OHM:
                setting.coupling = "OVL"
                self.registers["DDR"] |= 1 << number
        seed = int(self._random.integers(2**63))
        panel = copy.deepcopy(self.panel)
        self.acquisition = Acquisition(panel, dict(signals), datetime.now(), self._noise, seed)
        self.registers["INR"] |= ACQUIRED
        if self.mode == "SINGLE":
            self.mode = "STOP"
        self.changed.notify_all()


def _seen(signals: Mapping[str, Signal], name: str, setting: Input, times: Floats) -> Floats:
    if name not in signals or setting.coupling in ("GND", "OVL"):
        return np.zeros(len(times))
    return signals[name](times) / (2 if setting.coupling == "D50" else 1)
