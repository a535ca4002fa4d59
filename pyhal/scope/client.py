"""Single shots on a LeCroy X-Stream oscilloscope: set up, arm once, wait, fetch."""

import time
from collections.abc import Mapping
from dataclasses import dataclass

from pyhal.errors import FileFormatError, ScopeError
from pyhal.scope import settings
from pyhal.scope.settings import TIME_DIVISIONS, VOLT_DIVISIONS, at_least
from pyhal.scope.vicp import Connection
from pyhal.scope.waveform import Waveform, read_trace

# Bits of the register INR, which reading clears.
ACQUIRED, ARMED = 1, 8192

# The instrument may calibrate itself before it arms.
_SELF_CALIBRATION_S = 10.0
# It may take this long to make a waveform ready.
_SECONDS_PER_SAMPLE = 1e-6
_POLL_S = 0.005
# Spare divisions at each side of the screen, since the delay is rounded.
_MARGIN = 0.1


@dataclass(frozen=True)
class Shot:
    """Times are s after the trigger."""

    start: float
    stop: float
    # The longest that may lie between two samples.
    interval: float
    # For each channel, the lowest and highest volts to show.
    ranges: Mapping[int, tuple[float, float]]
    coupling: str
    trigger: str
    trigger_level: float


class Oscilloscope:
    """Leaves the connection to its caller, and assumes nothing of what the last user has set."""

    def __init__(self, connection: Connection, timeout: float) -> None:
        self._connection, self._timeout = connection, timeout
        self._name = connection.name
        self._events = 0
        formats = "CHDR OFF;CFMT DEF9,BYTE,BIN;CORD LO;WFSU SP,0,NP,0,FP,0,SN,0"
        if "LECROY" not in (identity := self._ask(f"{formats};*IDN?")).upper():
            raise ScopeError(f"{self._name} is no LeCroy, but {identity!r:.60}")

    def set_up(self, shot: Shot) -> None:
        self._shot = shot
        self._set("STOP;*CLS;SEQ OFF;ILVD OFF")
        for channel, (lowest, highest) in shot.ranges.items():
            self._set_range(f"C{channel}", lowest, highest)
        self._set_trigger()
        self._set_time_base()

    def arm(self) -> None:
        """Once only: arming again would force a capture."""
        self._ask("INR?")
        self._events = 0
        self._ask("TRMD SINGLE;*OPC?", _SELF_CALIBRATION_S)
        if not self._wait_for(ARMED | ACQUIRED, self._timeout + _SELF_CALIBRATION_S):
            self.stop()
            raise ScopeError(f"{self._name} is busy: it did not arm its trigger")
        # It says so before it is ready.
        time.sleep(_POLL_S)
        if self._wait_for(ACQUIRED, 0):
            raise ScopeError(
                f"{self._name} was triggered before the run began; check the signal on "
                f"{self._shot.trigger}, and the trigger level of {self._shot.trigger_level:g} V"
            )

    def fetch(self) -> dict[int, Waveform]:
        """Without a trigger nothing is read, since the last capture would come back."""
        shot = self._shot
        if not self._wait_for(ACQUIRED, self._timeout + self._screen_end):
            self.stop()
            raise ScopeError(
                f"no trigger came to {self._name} within {self._timeout:g} s of the run; check "
                f"the cable from the board's trigger output to {shot.trigger}, and the trigger "
                f"level of {shot.trigger_level:g} V"
            )
        return {channel: self._waveform(channel) for channel in shot.ranges}

    def stop(self) -> None:
        self._ask("STOP;*OPC?")

    def _set_range(self, channel: str, lowest: float, highest: float) -> None:
        self._set(f"{channel}:TRA ON;{channel}:CPL {self._shot.coupling};BWL {channel},OFF")
        centre, needed = (lowest + highest) / 2, (highest - lowest) / VOLT_DIVISIONS
        # The gain is variable, but an instrument that rounds it down gets the next whole step.
        for scale in (needed, at_least(needed, settings.VOLTS_PER_DIVISION)):
            self._set(f"{channel}:VDIV {scale:.4G}V;{channel}:OFST {-centre:.4G}V")
            scale, offset = self._numbers(f"{channel}:VDIV?;{channel}:OFST?")
            if abs(centre + offset) + needed * VOLT_DIVISIONS / 2 <= scale * VOLT_DIVISIONS * 0.51:
                break
        self._check_coupling(channel)

    def _check_coupling(self, channel: str) -> None:
        if (coupling := self._ask(f"{channel}:CPL?").upper()) != self._shot.coupling:
            cause = "is overloaded" if coupling == "OVL" else f"has the coupling {coupling!r:.20}"
            raise ScopeError(f"input {channel} of {self._name} {cause}")

    def _set_trigger(self) -> None:
        source, level = self._shot.trigger, self._shot.trigger_level
        if source.startswith("C"):
            self._set_range(source, -abs(level) - 1, abs(level) + 1)
        self._set(
            f"TRSE EDGE,SR,{source},HT,OFF;{source}:TRCP DC;{source}:TRSL POS;"
            f"{source}:TRLV {level:.4G}V"
        )
        chosen = self._ask("TRSE?").upper().replace(" ", "")
        if chosen.split(",")[:3] != ["EDGE", "SR", source]:
            raise ScopeError(f"{self._name} triggers on {chosen!r:.40}, not on an edge of {source}")

    def _set_time_base(self) -> None:
        shot = self._shot
        needed = max(
            (shot.stop - shot.start) / (TIME_DIVISIONS - 2 * _MARGIN),
            shot.start / (settings.LONGEST_DELAY - TIME_DIVISIONS),
        )
        scale = at_least(needed, settings.SECONDS_PER_DIVISION)
        # There is no command for the rate: it is the highest that the memory holds.
        rate = at_least(1 / shot.interval, settings.SAMPLE_RATES)
        memory = at_least(rate * scale * TIME_DIVISIONS, settings.MEMORY_SIZES)
        delay = -shot.start - (TIME_DIVISIONS / 2 - _MARGIN) * scale
        self._set(f"TDIV {scale:G}S;MSIZ {memory:.0f};TRDL {delay:.9G}S")
        scale, delay, self._memory = self._numbers("TDIV?;TRDL?;MSIZ?")
        left = -delay - TIME_DIVISIONS / 2 * scale
        self._screen_end = left + TIME_DIVISIONS * scale
        self._check_cover(left, self._screen_end)

    def _check_cover(self, first: float, last: float) -> None:
        if first > self._shot.start or last < self._shot.stop:
            raise ScopeError(
                f"{self._name} covers {first:.6g} to {last:.6g} s after the trigger, but the run "
                f"lasts from {self._shot.start:.6g} to {self._shot.stop:.6g} s"
            )

    def _waveform(self, channel: int) -> Waveform:
        # An overload disconnects the input, which would pass for a quiet membrane.
        self._check_coupling(f"C{channel}")
        extra_time = min(self._memory, settings.MEMORY_SIZES[-1]) * _SECONDS_PER_SAMPLE
        try:
            waveform = read_trace(self._connection.query(f"C{channel}:WF? ALL", extra_time))
        except FileFormatError as error:
            raise ScopeError(f"channel C{channel} of {self._name}: {error}") from None
        if len(waveform.trigger_times) > 1:
            raise ScopeError(f"{self._name} sent a sequence instead of a single shot")
        start, interval = float(waveform._starts[0]), waveform.interval
        self._check_cover(start - interval, start + waveform._codes.size * interval)
        return waveform

    def _wait_for(self, events: int, seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while True:
            self._events |= int(self._numbers("INR?")[0])
            if self._events & events or time.monotonic() >= deadline:
                return bool(self._events & events)
            time.sleep(_POLL_S)

    def _set(self, commands: str) -> None:
        """A faulty command is ignored in silence; only two registers tell."""
        syntax, execution = self._numbers(f"{commands};CMR?;EXR?", _SELF_CALIBRATION_S)
        if syntax or execution:
            raise ScopeError(
                f"{self._name} refused {commands!r} (CMR {syntax:g}, EXR {execution:g})"
            )

    def _numbers(self, message: str, extra_time: float = 0.0) -> list[float]:
        reply = self._ask(message, extra_time)
        try:
            if len(numbers := reply.split(";")) == message.count("?"):
                return [settings.number(each) for each in numbers]
        except ValueError:
            pass
        raise ScopeError(f"{self._name} answered {message!r} with {reply!r:.60}")

    def _ask(self, message: str, extra_time: float = 0.0) -> str:
        return self._connection.query(message, extra_time).decode("latin-1").strip()
