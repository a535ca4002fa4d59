"""VICP, LeCroy's framing of messages over TCP, on a PyVISA socket resource.

PyVISA's own VICP resource takes no port, and spins for ever when the instrument hangs up.
"""

import struct
import time
from typing import Any, Self

from pyhal.errors import ScopeError

PORT = 1861
VERSION = 1
# Operation bits, version, number of the request, and length of the payload.
HEADER = struct.Struct(">BBBxI")
DATA, CLEAR, SERVICE_REQUEST, END = 0x80, 0x10, 0x08, 0x01

# 25 million samples as words, and their descriptor.
LONGEST_REPLY = 2**26
# A reply has twice the time-out and then this rate, a tenth of what 10 Mbit/s carry.
_SLOWEST_BYTES_PER_S = 125_000
# PyVISA's time-out counts only silence, so reads are short and the deadlines are ours.
_READ_MS = 2
_READ_BYTES = 4096


class Connection:
    """After an error its place in the stream is lost: close it, and make another."""

    def __init__(self, host: str, port: int, timeout: float) -> None:
        import pyvisa

        self.name = f"the oscilloscope at {host}:{port}"
        self._timeout, self._number, self._answered = timeout, 0, False
        self._visa_error = pyvisa.VisaIOError
        # The manager is shared with the user's own instruments, so it stays open.
        manager = pyvisa.ResourceManager("@py")
        try:
            self._resource: Any = manager.open_resource(
                f"TCPIP0::{host}::{port}::SOCKET", open_timeout=max(1, round(timeout * 1000))
            )
        except Exception as error:  # pyvisa-py raises the bare class.
            cause = str(error).removeprefix("could not connect: ")
            if cause == str(int(pyvisa.constants.StatusCode.error_timeout)):
                cause = f"no answer within {timeout:g} s"
            raise ScopeError(f"cannot reach {self.name}: {cause}") from None
        self._resource.timeout = _READ_MS
        # So that a read hands over what has come, instead of dropping it at its time-out.
        self._resource.set_visa_attribute(
            pyvisa.constants.ResourceAttribute.suppress_end_enabled, False
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._resource.close()

    def query(self, message: str, extra_time: float = 0.0) -> bytearray:
        """The reply as it came, with its line end."""
        self._number = self._number % 255 + 1
        payload = message.encode("ascii")
        self._message, self._reply = message, bytearray()
        self._patience = self._timeout + extra_time
        self._asked = self._heard = time.monotonic()
        try:
            header = HEADER.pack(DATA | END, VERSION, self._number, len(payload))
            self._resource.write_raw(header + payload)
            while not self._read_frame():
                pass
        except OSError as error:
            raise self._lost(error.strerror or str(error)) from None
        except self._visa_error as error:
            raise self._lost(error.description) from None
        self._answered = True
        return self._reply

    def _read_frame(self) -> bool:
        """Returns whether it was the reply's last."""
        self._read(header := bytearray(), HEADER.size)
        operation, version, number, length = HEADER.unpack(header)
        if version != VERSION:
            raise ScopeError(
                f"{self.name} does not speak VICP; set its remote control to 'TCPIP (VICP)'"
            )
        if len(self._reply) + length > LONGEST_REPLY:
            raise ScopeError(
                f"{self.name} claims a reply of {len(self._reply) + length:,} bytes, "
                f"and no waveform of its memory takes more than {LONGEST_REPLY:,}"
            )
        # Old firmware numbers nothing. Another number is that of a reply that came too late.
        if operation & SERVICE_REQUEST or number not in (0, self._number):
            self._read(bytearray(), length)
            return False
        self._read(self._reply, length)
        return bool(operation & END)

    def _read(self, into: bytearray, count: int) -> None:
        from pyvisa.constants import StatusCode

        while count:
            size = min(count, _READ_BYTES)
            try:
                piece = self._resource.read_bytes(size, size, break_on_termchar=True)
            except self._visa_error as error:
                if error.error_code != StatusCode.error_timeout:
                    raise
                piece = b""
            into += piece
            count -= len(piece)
            now = time.monotonic()
            if piece:
                self._heard = now
            elif now - self._heard > self._patience:
                raise self._silent()
            allowed = 2 * self._patience + len(self._reply) / _SLOWEST_BYTES_PER_S
            if now - self._asked > allowed:
                raise ScopeError(
                    f"{self.name} is too slow: {len(self._reply):,} bytes of its reply to "
                    f"{self._message!r:.40} took {allowed:.3g} s"
                )

    def _silent(self) -> ScopeError:
        # pyvisa-py cannot tell a closed connection from a silent one.
        if self._reply:
            return self._lost(f"nothing more came for {self._patience:.3g} s")
        if not self._answered:
            return self._busy(f"no answer within {self._patience:g} s")
        return ScopeError(
            f"{self.name} did not answer {self._message!r:.40} within {self._patience:.3g} s: "
            "it is busy, or the connection is lost"
        )

    def _busy(self, sign: str) -> ScopeError:
        return ScopeError(
            f"{self.name} is busy ({sign}): it serves one program at a time, and only if its "
            "remote control is set to 'TCPIP (VICP)'"
        )

    def _lost(self, cause: str) -> ScopeError:
        if self._reply or self._answered:
            return ScopeError(
                f"the connection to {self.name} was lost {len(self._reply):,} bytes into the "
                f"reply to {self._message!r:.40}: {cause}"
            )
        if "reset" in cause.lower():
            return self._busy("it hung up")
        return ScopeError(f"cannot reach {self.name}: {cause}")
