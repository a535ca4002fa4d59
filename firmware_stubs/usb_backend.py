"""A pyusb back-end with one software board on it, so that the real driver runs unchanged."""

import errno
from array import array
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any, Protocol

import usb.backend
import usb.core
import usb.util

from firmware_stubs.refusal import Refusal
from pyhal.transport.exchanges import PACKET_BYTES
from pyhal.transport.usb_link import EMPTY_FIFOS, IN, OUT, PRODUCT, VENDOR, VENDOR_REQUEST

_GET_DESCRIPTOR = 0x80, 6
_STRING = 3
_LANGUAGE = b"\x30\x00"


class Answering(Protocol):
    def answer(self, request: bytes) -> bytes: ...

    def new_host(self) -> None: ...


def usb_error(number: int, text: str) -> Exception:
    kind = usb.core.USBTimeoutError if number == errno.ETIMEDOUT else usb.core.USBError
    return kind(text, None, number)


class UsbBackend(usb.backend.IBackend):  # type: ignore[misc]
    """A refusal stalls the endpoint, with the reason as the error's text."""

    def __init__(self, fpga: Answering, serial: str) -> None:
        self.fpga, self.serial = fpga, serial
        self.plugged_in = True
        self.speed = usb.util.SPEED_HIGH
        self._owner: object | None = None
        self._reply: bytes | None = None

    def enumerate_devices(self) -> Iterator[str]:
        return iter([self.serial] if self.plugged_in else [])

    def get_device_descriptor(self, device: str) -> SimpleNamespace:
        return SimpleNamespace(
            **_header(18, 1) | _zeros("bDeviceClass bDeviceSubClass bDeviceProtocol bcdDevice bus"),
            bcdUSB=0x200,
            bMaxPacketSize0=64,
            idVendor=VENDOR,
            idProduct=PRODUCT,
            iManufacturer=1,
            iProduct=2,
            iSerialNumber=3,
            bNumConfigurations=1,
            address=1,
            port_number=1,
            port_numbers=(1,),
            speed=self.speed,
        )

    def get_configuration_descriptor(self, device: str, configuration: int) -> SimpleNamespace:
        return SimpleNamespace(
            **_header(9, 2),
            wTotalLength=32,
            bNumInterfaces=1,
            bConfigurationValue=1,
            iConfiguration=0,
            bmAttributes=0xA0,
            bMaxPower=50,
        )

    def get_interface_descriptor(
        self, device: str, interface: int, alternate: int, configuration: int
    ) -> SimpleNamespace:
        # pyusb asks for alternate settings until it gets this error.
        if interface or alternate:
            raise IndexError("the board has one interface")
        unused = "bInterfaceNumber bAlternateSetting bInterfaceSubClass bInterfaceProtocol"
        return SimpleNamespace(
            **_header(9, 4) | _zeros(unused), bNumEndpoints=2, bInterfaceClass=0xFF, iInterface=0
        )

    def get_endpoint_descriptor(self, device: str, endpoint: int, *_: int) -> SimpleNamespace:
        return SimpleNamespace(
            **_header(7, 5) | _zeros("bInterval bRefresh bSynchAddress"),
            bEndpointAddress=(OUT, IN)[endpoint],
            bmAttributes=usb.util.ENDPOINT_TYPE_BULK,
            wMaxPacketSize=PACKET_BYTES,
        )

    def open_device(self, device: str) -> object:
        self._check_plug()
        return object()

    def close_device(self, handle: object) -> None:
        self.release_interface(handle, 0)

    def get_configuration(self, handle: object) -> int:
        return 1

    def claim_interface(self, handle: object, interface: int) -> None:
        self._check_plug()
        if self._owner not in (None, handle):
            raise usb_error(errno.EBUSY, "Resource busy")
        self._owner = handle

    def release_interface(self, handle: object, interface: int) -> None:
        if self._owner is handle:
            self._owner = None

    def reset_device(self, handle: object) -> None:
        self._check_plug()

    def ctrl_transfer(
        self, handle: object, kind: int, request: int, value: int, index: int, data: Any, _: int
    ) -> int:
        self._check_plug()
        if (kind, request) == (VENDOR_REQUEST, EMPTY_FIFOS):
            self._reply = None
            self.fpga.new_host()
            return 0
        strings = ("PyHAL", "Software stand-in for a Spikey board", self.serial)
        texts = [_LANGUAGE, *(text.encode("utf-16-le") for text in strings)]
        descriptor, number = divmod(value, 256)
        if (kind, request) != _GET_DESCRIPTOR or descriptor != _STRING or number >= len(texts):
            raise usb_error(errno.EPIPE, f"there is no control request {request:#x}")
        return _fill(data, (bytes([len(texts[number]) + 2, _STRING]) + texts[number])[: len(data)])

    def bulk_write(self, handle: object, endpoint: int, interface: int, data: Any, _: int) -> int:
        self._check_plug()
        try:
            if self._reply is not None:
                raise Refusal("a request came before the last reply was read")
            self._reply = self.fpga.answer(data.tobytes())
        except Refusal as refusal:
            raise usb_error(errno.EPIPE, f"the software board refuses: {refusal}") from None
        return len(data)

    def bulk_read(self, handle: object, endpoint: int, interface: int, buffer: Any, _: int) -> int:
        self._check_plug()
        reply, self._reply = self._reply, None
        # No short packet ends a reply, so a host that asks for more waits in vain.
        if reply is None or len(buffer) > len(reply):
            raise usb_error(errno.ETIMEDOUT, "Operation timed out")
        self._reply = reply[len(buffer) :] or None
        return _fill(buffer, reply[: len(buffer)])

    def _check_plug(self) -> None:
        if not self.plugged_in:
            raise usb_error(errno.ENODEV, "No such device")


def _header(length: int, kind: int) -> dict[str, Any]:
    return {"bLength": length, "bDescriptorType": kind, "extra_descriptors": []}


def _zeros(names: str) -> dict[str, Any]:
    return dict.fromkeys(names.split(), 0)


def _fill(buffer: Any, content: bytes) -> int:
    buffer[: len(content)] = array("B", content)
    return len(content)
