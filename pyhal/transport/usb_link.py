"""Finds boards on USB and exchanges transfers with them, through pyusb."""

import errno
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import usb.core
import usb.util

from pyhal.errors import BoardError, StationError
from pyhal.transport.exchanges import MOST_WORDS, PACKET_BYTES

VENDOR, PRODUCT = 0x04B4, 0x1003
INTERFACE, OUT, IN = 0, 0x02, 0x86
VENDOR_REQUEST, EMPTY_FIFOS = 0x40, 0xA5

UDEV_FILE = "/etc/udev/rules.d/70-spikey.rules"
UDEV_RULE = (
    f'SUBSYSTEM=="usb", ACTION=="add", ATTR{{idVendor}}=="{VENDOR:04x}", '
    f'ATTR{{idProduct}}=="{PRODUCT:04x}", GROUP="plugdev", MODE="0660"'
)
NO_LIBUSB = (
    "libusb is not installed (Debian and Ubuntu: apt install libusb-1.0-0; macOS: brew install "
    "libusb)"
)
NO_PERMISSION = "no permission to open it; 'pyhal doctor' shows the udev rule to add"

_BRIEF_MS = 10
_STALE_REPLIES = 4

# pyusb back-ends with software boards behind them. They are searched before the real bus.
stand_ins: list[Any] = []


class NoLibusbError(StationError):
    pass


@dataclass(frozen=True)
class UsbBoard:
    """A device with the board's USB ids. Without a serial number, ``problem`` says why."""

    device: Any
    stand_in: bool
    serial: str | None
    problem: str = ""

    @property
    def position(self) -> str:
        return f"bus {self.device.bus}, device {self.device.address}"


def usb_boards() -> Iterator[UsbBoard]:
    """Claims none of them, so it disturbs no one who works with a board."""
    for backend in [*stand_ins, None]:
        try:
            devices = list(
                usb.core.find(find_all=True, backend=backend, idVendor=VENDOR, idProduct=PRODUCT)
            )
        except usb.core.NoBackendError:
            if stand_ins:
                return
            raise NoLibusbError(NO_LIBUSB) from None
        except usb.core.USBError as error:
            raise StationError(f"cannot list the USB devices: {_cause(error)}") from None
        for device in devices:
            yield _identified(device, stand_in=backend is not None)


def _identified(device: Any, *, stand_in: bool) -> UsbBoard:
    try:
        # On its own, serial_number would report missing permission as a missing language.
        usb.util.get_langids(device)
        serial = device.serial_number
        return UsbBoard(device, stand_in, serial, "" if serial else "it has no serial number")
    except (usb.core.USBError, ValueError, IndexError, NotImplementedError) as error:
        return UsbBoard(device, stand_in, None, _cause(error))
    finally:
        usb.util.dispose_resources(device)


def open_usb(serial: str, timeout: float) -> "UsbLink":
    """The board with this serial number or, if it is empty, the first that is free."""
    others = []
    for board in usb_boards():
        if not board.serial:
            others.append(f"the device at {board.position}: {board.problem}")
        elif serial and board.serial.casefold() != serial.casefold():
            others.append(f"board {board.serial}")
        else:
            try:
                return UsbLink(board, timeout)
            except StationError as error:
                if serial:
                    raise
                others.append(str(error))
    wanted = f"board {serial} is not" if serial else "no free board is"
    raise StationError(f"{wanted} on USB" + (f" (found {'; '.join(others)})" if others else ""))


class UsbLink:
    most_words = MOST_WORDS

    def __init__(self, board: UsbBoard, timeout: float) -> None:
        self.serial, self.stand_in = board.serial or "", board.stand_in
        self._device, self._timeout = board.device, timeout
        if self._device.speed in (usb.util.SPEED_LOW, usb.util.SPEED_FULL):
            raise StationError(f"board {self.serial}: it needs a high-speed port (USB 2.0)")
        try:
            usb.util.claim_interface(self._device, INTERFACE)
            self._forget_earlier_host()
            # The port reset has dropped the claim, which is the only lock between processes.
            usb.util.claim_interface(self._device, INTERFACE)
        except (usb.core.USBError, ValueError, NotImplementedError) as error:
            self.close()
            raise StationError(f"board {self.serial}: {_cause(error)}") from None

    def exchange(self, request: bytes, reply_bytes: int) -> bytes:
        # To libusb, 0 ms means for ever.
        milliseconds = max(1, round(1000 * self._timeout))
        try:
            if (sent := self._device.write(OUT, request, milliseconds)) != len(request):
                raise BoardError(f"it took only {sent} of a request's {len(request)} bytes")
            reply = self._device.read(IN, reply_bytes, milliseconds).tobytes()
        except usb.core.USBTimeoutError:
            raise BoardError(f"it did not answer within {self._timeout:g} s") from None
        except usb.core.USBError as error:
            raise BoardError(_cause(error)) from None
        if len(reply) != reply_bytes:
            raise BoardError(f"a reply was cut short at {len(reply)} of {reply_bytes} bytes")
        return reply

    def close(self) -> None:
        with suppress(usb.core.USBError):
            usb.util.dispose_resources(self._device)

    def _forget_earlier_host(self) -> None:
        with suppress(usb.core.USBError):
            self._device.ctrl_transfer(VENDOR_REQUEST, EMPTY_FIFOS, 0, 0, None, _BRIEF_MS)
        for _ in range(_STALE_REPLIES):
            with suppress(usb.core.USBError):
                self._device.read(IN, PACKET_BYTES, _BRIEF_MS)
        with suppress(usb.core.USBError):
            self._device.reset()


def _cause(error: Exception) -> str:
    causes = {
        errno.EACCES: NO_PERMISSION,
        errno.EBUSY: "it is in use by another program or session",
        errno.ENODEV: "it was unplugged",
    }
    reason = getattr(error, "strerror", None) or error
    return causes.get(getattr(error, "errno", 0), f"a USB transfer failed: {reason}")
