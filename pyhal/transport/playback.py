"""The FPGA's engine that plays programs to the chip and records what comes back."""

import time

import numpy as np

from pyhal.errors import BoardError, ParameterError
from pyhal.transport import registers
from pyhal.transport.bus import Bus
from pyhal.transport.fpga import MOST_PROGRAM_ENTRIES, MOST_RECORD_ENTRIES, Entries
from pyhal.transport.registers import POINTER, RECORD_AREA, RESULT_BANK, Carrier, Engine

# A wait of 64 cycles ends every program, and one of 1 cycle makes its length even.
_CLOSING = np.array([0x3F2, 0x2], np.uint64)
_FAULTS = {
    registers.RECORD_FULL: (
        f"the record memory is full ({MOST_RECORD_ENTRIES} entries); record fewer neurons or run "
        "for a shorter time"
    ),
    registers.UNDERRUN: "playback underrun: the SDRAM did not deliver the program in time",
    registers.OVERFLOW: "record overflow: spikes came faster than the SDRAM could store them",
}
# Most programs end within this many polls. After them, the host stops spinning.
_EAGER_POLLS = 200
_STATE_READINGS = 4


def _faults_in(state: int) -> str:
    return "; ".join(text for bit, text in _FAULTS.items() if state & bit)


class Playback:
    def __init__(self, bus: Bus, carrier: Carrier, timeout: float) -> None:
        self._bus, self._carrier, self._timeout = bus, carrier, timeout
        self._free = 0
        self._fetched, self._unfetched = RECORD_AREA.start, False
        self._loaded: dict[Engine, int] = {}

    def clear(self) -> None:
        self._bus.write(registers.IDLE, 1)
        self._set(Engine.RECORD_START, RECORD_AREA.start)
        self._set(Engine.CONTROL, registers.REWIND)
        self._free, self._fetched, self._unfetched = 0, RECORD_AREA.start, False

    def load(self, entries: Entries) -> None:
        if len(entries) > (room := MOST_PROGRAM_ENTRIES - self._free):
            raise ParameterError(
                f"the program has {len(entries)} entries, but the board's playback memory has "
                f"room for {max(room, 0)}; send fewer spikes in one run"
            )
        program = np.concatenate([entries, _CLOSING[: 2 - len(entries) % 2]], dtype="<u8")
        state = self.wait_idle()
        # Unless a record of ours lies there, what is past the fetched entries is not wanted.
        pointer = self._pointer(state) if self._unfetched else self._fetched
        self._loaded = {}
        self._bus.write_memory(2 * self._free, program.view("<u4"))
        place = {Engine.START: self._free, Engine.LENGTH: len(program) // 2}
        self._set(Engine.LENGTH, place[Engine.LENGTH])
        self._set(Engine.START, place[Engine.START])
        self._set(Engine.CHIP_ID, 0)
        self._set(Engine.RECORD_START, pointer)
        for register, written in place.items():
            if (found := self._get(register)) != written:
                raise self._corrupt(f"{register.name} reads {found:#x} in place of {written:#x}")
        self._set(Engine.CONTROL, registers.REWIND)
        self._loaded = place
        self._free += len(program)

    def start(self) -> None:
        self._unfetched = True
        self._set(Engine.CONTROL, registers.RUN)

    def wait_idle(self) -> int:
        deadline, polls = time.monotonic() + self._timeout, 0
        while not (state := self._get(Engine.STATE)) & registers.ENGINE_IDLE:
            if time.monotonic() > deadline:
                raise self._error(
                    f"the playback engine was still busy after {self._timeout:g} s{self._hint}"
                )
            if (polls := polls + 1) > _EAGER_POLLS:
                time.sleep(0.001)
        return state

    def fetch(self) -> Entries:
        state = self._final_state()
        start, end = self._fetched, self._pointer(state)
        words = self._bus.read_memory(RESULT_BANK.start + 2 * start, 2 * (end - start))
        self._fetched, self._unfetched = end, False
        return words.astype("<u4", copy=False).view("<u8")

    def replay(self) -> None:
        if not self._loaded:
            raise ParameterError("no program has been loaded, so none can be replayed")
        self.wait_idle()
        for register, value in self._loaded.items():
            self._set(register, value)
        self._set(Engine.CONTROL, registers.REWIND)
        self.start()

    def set_trigger_out(self, on: bool) -> None:
        self._set(Engine.TRIGGER_OUT, int(on))

    def _final_state(self) -> int:
        """The one that two readings in a row agree on."""
        states: list[int] = []
        while len(states) < 2 or states[-1] != states[-2]:
            if len(states) == _STATE_READINGS:
                raise self._corrupt(f"its state reads {', '.join(map(hex, states))}")
            states.append(self.wait_idle() & ~registers.FLUSHED)
            if len(states) > 1 and (faults := _faults_in(states[-1] | states[-2])):
                raise self._error(f"the run is void, as its FPGA reports: {faults}")
        return states[-1]

    def _pointer(self, state: int) -> int:
        if not self._fetched <= (pointer := state & POINTER) <= RECORD_AREA.stop:
            raise self._corrupt(f"its record pointer is {pointer:#x}")
        return pointer

    def _get(self, register: Engine) -> int:
        return self._bus.read(self._carrier.engine + register)

    def _set(self, register: Engine, value: int) -> None:
        self._bus.write(self._carrier.engine + register, value)

    @property
    def _hint(self) -> str:
        """A board that has never taken a program may be addressed as the wrong version."""
        version = self._carrier.version
        return "" if self._loaded else f". Is it really of version {version} (option 'board')?"

    def _corrupt(self, evidence: str) -> BoardError:
        self._bus.failure = f"a reply was corrupt ({evidence})"
        return self._error(f"a reply is corrupt: {evidence}{self._hint}")

    def _error(self, message: str) -> BoardError:
        return BoardError(f"board {self._bus.link.serial}: {message}")
