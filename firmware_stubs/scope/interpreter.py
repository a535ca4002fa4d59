"""Carries out remote commands. As on the instrument, errors show only in registers."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict

from firmware_stubs.scope import syntax
from firmware_stubs.scope.blocks import MODEL, Transfer, block_parts
from firmware_stubs.scope.instrument import INPUTS, TRIGGER_SOURCES, Input, Instrument
from firmware_stubs.scope.syntax import Refused, Unit, engineering, keyword, number
from pyhal.scope import settings

_SWITCH = ("ON", "OFF")
_PROBES = (1, 2, 5, 10, 20, 25, 50, 100, 200, 500, 1000, 10000)
_BANDWIDTHS = ("OFF", "ON", "20MHZ", "200MHZ")
_REGISTERS = ("*STB", "*ESR", "INR", "DDR", "CMR", "EXR", "URR")
_ERROR_BITS = {"CMR": 32, "EXR": 16}
_ADAPTED = 4
_POLL_S = 0.02

# For each header the attribute that holds it, and its keywords or its number's unit.
_OF_CHANNELS = {
    "TRA": ("shown", _SWITCH),
    "CPL": ("coupling", ("D1M", "A1M", "D50", "GND")),
    "VDIV": ("scale", "V"),
    "OFST": ("offset", "V"),
    "ATTN": ("probe", ""),
}
_OF_SOURCES = {
    "TRLV": ("trigger_level", "V"),
    "TRSL": ("trigger_slope", ("POS", "NEG")),
    "TRCP": ("trigger_coupling", ("DC", "AC", "HFREJ", "LFREJ")),
}
_OF_PANEL = {
    "TDIV": ("time_base", "S"),
    "TRDL": ("delay", "S"),
    "MSIZ": ("memory", "SAMPLE"),
    "ACAL": ("self_calibration", _SWITCH),
    "COMB": ("combined", ("1", "2", "AUTO")),
}
_SETTINGS = _OF_CHANNELS | _OF_SOURCES | _OF_PANEL


class Interpreter:
    def __init__(self, instrument: Instrument) -> None:
        self._instrument, self._registers = instrument, instrument.registers
        self._headers, self._transfer, self._path = "SHORT", Transfer(), INPUTS[0]

    def execute(self, message: str, given_up: Callable[[], bool] = lambda: False) -> bytes | None:
        """The reply, if any. ``given_up`` tells a ``WAIT`` that the client has left or cleared."""
        replies = []
        for text in filter(str.strip, message.split(";")):
            try:
                unit = syntax.unit_of(text, self._path)
                if unit.path not in TRIGGER_SOURCES:
                    raise Refused(syntax.BAD_PATH)
                self._path = unit.path
                if unit.is_query:
                    replies.append(self._reply(unit))
                elif unit.header != "WAIT":
                    with self._instrument.changed:
                        self._obey(unit)
                elif not self._wait(unit, given_up):
                    return None
            except Refused as error:
                self._registers[error.register] = error.code
                self._registers["*ESR"] |= _ERROR_BITS[error.register]
        return b";".join(replies) + b"\n" if replies else None

    def _reply(self, unit: Unit) -> bytes:
        if unit.header == "WF":
            value = self._waveform(unit)
        else:
            with self._instrument.changed:
                value = self._value(unit).encode()
        if self._headers == "OFF":
            return value
        header = unit.header
        if self._headers == "LONG":
            header = syntax.LONG_HEADERS.get(header, header)
        if unit.header in (*_OF_CHANNELS, *_OF_SOURCES, "WF"):
            header = f"{unit.path}:{header}"
        return f"{header} ".encode() + value

    def _waveform(self, unit: Unit) -> bytes:
        part = keyword((unit.counted(0, 1) or ["ALL"])[0], ("ALL", "DESC", "DAT1"))
        if unit.path not in INPUTS:
            raise Refused(syntax.BAD_PATH)
        head, samples = block_parts(self._instrument.acquisition, unit.path, self._transfer)
        block = head * (part != "DAT1") + samples * (part != "DESC")
        return f"{part},#9{len(block):09d}".encode() + block

    def _value(self, unit: Unit) -> str:
        header, panel, transfer = unit.header, self._instrument.panel, self._transfer
        if header in _SETTINGS:
            attribute, kind = _SETTINGS[header]
            value = getattr(self._holder(unit), attribute)
            if not isinstance(kind, str):
                return str(value)
            return f"{engineering(value)} {kind * (self._headers != 'OFF')}".strip()
        if header in _REGISTERS:
            return str(self._registers.pop(header, 0))
        if header == "ALST":
            return ",".join(f"{n.strip('*')},{self._registers.pop(n, 0):06d}" for n in _REGISTERS)
        points = {name: value for name, value in asdict(transfer).items() if name.isupper()}
        values = {
            "*IDN": f"LECROY,{MODEL},PYHAL-VIRTUAL,1.0.0",
            "*OPC": "1",
            "BWL": ",".join(f"{name},{panel.inputs[name].bandwidth}" for name in INPUTS),
            "CFMT": f"DEF9,{transfer.size},BIN",
            "CHDR": self._headers,
            "CORD": transfer.order,
            "ILVD": "OFF",
            "SEQ": f"OFF,1,{engineering(panel.memory)}",
            "TRMD": self._instrument.mode,
            "TRSE": f"EDGE,SR,{panel.trigger_source},HT,OFF",
            "WFSU": ",".join(f"{name},{value}" for name, value in points.items()),
        }
        if header not in values:
            raise Refused(syntax.UNKNOWN_HEADER)
        return values[header]

    def _obey(self, unit: Unit) -> None:
        instrument, transfer = self._instrument, self._transfer
        match unit.header:
            case header if header in _SETTINGS:
                self._set(unit)
            case "CHDR":
                self._headers = keyword(unit.argument, ("SHORT", "LONG", "OFF"))
            case "CORD":
                transfer.order = keyword(unit.argument, ("HI", "LO"))
            case "CFMT":
                allowed = ("DEF9",), ("BYTE", "WORD"), ("BIN",)
                _, transfer.size, _ = map(keyword, unit.counted(3, 3), allowed)
            case "WFSU":
                for name, value in _pairs(unit.counted(2, 8)):
                    count = min(max(round(number(value)), 0), 2**31 - 1)
                    setattr(transfer, keyword(name, ("SP", "NP", "FP", "SN")), count)
            case "BWL":
                self._limit_bandwidth(unit.counted(1, 2 * len(INPUTS)))
            case "SEQ" | "ILVD":
                if keyword(unit.counted(1, 3)[0], _SWITCH) == "ON":
                    raise Refused(syntax.NOT_IMPLEMENTED)
            case "TRSE":
                allowed_words = ("EDGE",), ("SR",), TRIGGER_SOURCES
                *_, source = map(keyword, unit.counted(3, 7), allowed_words)
                instrument.panel.trigger_source = source
            case "TRMD":
                instrument.arm(keyword(unit.argument, ("AUTO", "NORM", "SINGLE", "STOP")))
            case "ARM" | "*TRG":
                instrument.arm("SINGLE")
            case "STOP":
                instrument.arm("STOP")
            case "FRTR":
                instrument.capture({})
            case "*RST":
                instrument.reset()
            case "*CLS":
                self._registers.clear()
            case "*OPC":
                self._registers["*ESR"] |= 1
            case _:
                raise Refused(syntax.UNKNOWN_HEADER)

    def _holder(self, unit: Unit) -> object:
        if unit.header in _OF_CHANNELS and unit.path not in INPUTS:
            raise Refused(syntax.BAD_PATH)
        panel = self._instrument.panel
        return panel if unit.header in _OF_PANEL else panel.inputs[unit.path]

    def _set(self, unit: Unit) -> None:
        holder, (attribute, kind) = self._holder(unit), _SETTINGS[unit.header]
        if not isinstance(kind, str):
            setattr(holder, attribute, keyword(unit.argument, kind))
            return
        wanted = number(unit.argument)
        legal = self._legal(unit.header, wanted, self._instrument.panel.inputs[unit.path])
        if not math.isclose(legal, wanted):
            self._registers["*STB"] |= _ADAPTED
        setattr(holder, attribute, legal)

    def _legal(self, header: str, value: float, channel: Input) -> float:
        """A value out of range is no error: the nearest is taken."""
        time_base, volts = self._instrument.panel.time_base, settings.VOLTS_PER_DIVISION
        match header:
            case "TDIV":
                return _nearest(value, settings.SECONDS_PER_DIVISION)
            case "MSIZ":
                return min(_nearest(value, settings.MEMORY_SIZES), self._instrument.memory)
            case "ATTN":
                return _nearest(value, _PROBES)
            case "TRDL":
                lowest, highest = -settings.LONGEST_DELAY * time_base, 10 * time_base
            case "VDIV":
                lowest, highest = volts[0], 1 if channel.coupling == "D50" else volts[-1]
            case "OFST":
                highest = 1 if channel.scale < 0.1 else 10 if channel.scale <= 1 else 100
                lowest = -highest
            case _:
                return value
        return min(max(value, lowest), highest)

    def _limit_bandwidth(self, arguments: list[str]) -> None:
        pairs = _pairs(arguments) if arguments[1:] else [(name, arguments[0]) for name in INPUTS]
        for name, limit in pairs:
            channel = self._instrument.panel.inputs[keyword(name, INPUTS)]
            channel.bandwidth = keyword(limit, _BANDWIDTHS)

    def _wait(self, unit: Unit, given_up: Callable[[], bool]) -> bool:
        seconds = number((unit.counted(0, 1) or ["0"])[0])
        deadline = time.monotonic() + (seconds if seconds > 0 else math.inf)
        instrument = self._instrument
        with instrument.changed:
            last = instrument.acquisition
            while instrument.mode != "STOP" and instrument.acquisition is last:
                if given_up():
                    return False
                if (left := deadline - time.monotonic()) <= 0:
                    break
                instrument.changed.wait(min(left, _POLL_S))
        return True


def _pairs(arguments: list[str]) -> list[tuple[str, str]]:
    if len(arguments) % 2:
        raise Refused(syntax.TOO_FEW)
    return list(zip(arguments[::2], arguments[1::2], strict=True))


def _nearest(value: float, steps: Sequence[float]) -> float:
    value = min(max(value, steps[0]), steps[-1])
    return min(steps, key=lambda step: abs(math.log(step / value)))
