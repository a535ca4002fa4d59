"""The FPGA's playback engine. A program runs in a thread, so the board answers meanwhile."""

import threading
from collections.abc import Callable

import numpy as np

from firmware_stubs.refusal import Refusal
from firmware_stubs.sdram import Sdram
from pyhal.transport import registers
from pyhal.transport.fpga import Entries
from pyhal.transport.registers import PLAYBACK_BANK, RECORD_AREA, RESULT_BANK, Engine

# A write command to unit 0. What a real FPGA fills an odd record up with is not known.
_FILLER = np.array([0x100], np.uint64)
_WIDTHS = {
    Engine.CONTROL: 2,
    Engine.LENGTH: 24,
    Engine.START: 27,
    Engine.CHIP_ID: 4,
    Engine.RECORD_START: 27,
    Engine.TRIGGER_OUT: 1,
}
# A poll waits this long for the program's end, so that a host's spinning leaves it the processor.
_POLL_SECONDS = 0.005


class PlaybackEngine:
    """``play`` takes a program and returns its record."""

    def __init__(self, sdram: Sdram, play: Callable[[Entries], Entries]) -> None:
        self._sdram, self._play = sdram, play
        self.registers: dict[int, int] = dict.fromkeys(_WIDTHS, 0)
        # A test may set one of the error bits, or shrink the record memory.
        self.injected_errors = 0
        self.record_end = RECORD_AREA.stop
        self._pointer = self._errors = 0
        self._program_start: int | None = None
        self._thread: threading.Thread | None = None
        self._outcome: Entries | Exception | None = None
        self._abandoned = False

    @property
    def busy(self) -> bool:
        return self._thread is not None and self._thread.is_alive()

    def read(self, offset: int) -> int:
        if offset == Engine.STATE:
            return self._state()
        if offset not in self.registers:
            raise Refusal(f"the playback engine has no register {offset:#x}")
        return self.registers[offset]

    def write(self, offset: int, value: int) -> None:
        if offset not in self.registers or value >> _WIDTHS[Engine(offset)]:
            raise Refusal(f"the playback engine's register {offset:#x} cannot take {value:#x}")
        self.registers[offset] = value
        if offset == Engine.CONTROL and value & registers.REWIND:
            self._program_start = self.registers[Engine.START]
            self._pointer, self._errors = self.registers[Engine.RECORD_START], 0
            # The emulator cannot be stopped, so the engine stays busy and drops the record.
            self._abandoned = True
        elif offset == Engine.CONTROL and value & registers.RUN:
            self._start()

    def _start(self) -> None:
        first, self._program_start = self._program_start, None
        if self.busy or first is None:
            raise Refusal("a program is started without a reset of the idle engine before it")
        words = 4 * self.registers[Engine.LENGTH]
        if 2 * first + words > PLAYBACK_BANK.stop:
            raise Refusal("the program reaches past the end of the playback memory")
        if self._pointer not in RECORD_AREA or self._pointer % 2 or self.registers[Engine.CHIP_ID]:
            raise Refusal("a program needs chip id 0, and an even pointer into the record memory")
        program = self._sdram.read(2 * first, words).astype("<u4", copy=False).view("<u8")
        self._abandoned = False
        self._thread = threading.Thread(target=self._run, args=(program,), daemon=True)
        self._thread.start()

    def _run(self, program: Entries) -> None:
        try:
            self._outcome = self._play(program)
        # Whatever it is, the host must hear of it.
        except Exception as error:
            self._outcome = error

    def _state(self) -> int:
        if self._thread:
            self._thread.join(_POLL_SECONDS)
        if self.busy:
            return self._pointer
        outcome, self._outcome = self._outcome, None
        if outcome is not None and not self._abandoned:
            self._store(outcome)
        return self._pointer | self._errors | registers.FLUSHED | registers.ENGINE_IDLE

    def _store(self, outcome: Entries | Exception) -> None:
        if isinstance(outcome, Refusal):
            raise outcome
        if isinstance(outcome, Exception):
            raise Refusal(f"the emulation failed: {outcome!r}") from outcome
        record = np.concatenate([outcome, _FILLER[: len(outcome) % 2]], dtype="<u8")
        self._errors, self.injected_errors = self.injected_errors, 0
        if len(record) > (room := max(self.record_end - self._pointer, 0)):
            record, self._errors = record[:room], self._errors | registers.RECORD_FULL
        self._sdram.write(RESULT_BANK.start + 2 * self._pointer, record.view("<u4"))
        self._pointer += len(record)
