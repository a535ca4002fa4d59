"""A whole software board: an emulated chip, its controller and the FPGA."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from urllib.parse import unquote

from firmware_stubs.chip import ChipController
from firmware_stubs.fpga import SoftwareFpga
from firmware_stubs.serial_bridge import SerialBridge
from firmware_stubs.serial_ports import behind_socket, behind_terminal
from firmware_stubs.usb_backend import UsbBackend
from pyhal.errors import StationError
from pyhal.stations import calibrations, open_board
from pyhal.stations.emulated import emulated_chip
from pyhal.stations.entries import Station, resolve
from pyhal.transport import usb_link
from pyhal.transport.registers import CARRIERS


class VirtualBoard:
    """``chip`` is an emulator's address. Each ``on_`` method yields a station's address.

    The carrier's ``version`` is by default the one that the lab used for the chip's revision.
    """

    def __init__(
        self,
        chip: str = "emulator",
        *,
        version: int | None = None,
        serial: str | None = None,
        seed: int = 0,
    ) -> None:
        self._station, self.chip = chip, emulated_chip(chip)
        usual = {carrier.usual_revision: number for number, carrier in CARRIERS.items()}
        if (revision := self.chip.revision.name) not in usual:
            raise StationError(f"USB boards carry chips of revision 4 or 5, not {revision}")
        self.version = usual[revision] if version is None else version
        if self.version not in CARRIERS:
            raise StationError(f"a board's version is 1 or 2, not {version}")
        self.serial = serial or _unused_serial(self.version, self.chip.seed)
        self.controller = ChipController(self.chip, seed=seed)
        self.fpga = SoftwareFpga(self.controller, CARRIERS[self.version])
        self.on_trigger = self.fpga.on_trigger
        self.usb = UsbBackend(self.fpga, self.serial)
        self.bridge = SerialBridge(self.fpga, self.serial)

    @contextmanager
    def on_usb(self) -> Iterator[str]:
        """Only this process sees it."""
        if any(other.serial == self.serial for other in usb_link.stand_ins):
            raise StationError(f"a virtual board {self.serial} is plugged in already")
        address = self.address("usb", self.serial)
        self.usb.plugged_in = True
        usb_link.stand_ins.append(self.usb)
        try:
            yield address
        finally:
            usb_link.stand_ins.remove(self.usb)
            self.usb.plugged_in = False

    @contextmanager
    def on_terminal(self) -> Iterator[str]:
        with behind_terminal(self.bridge) as port:
            yield self.address("serial", port)

    @contextmanager
    def on_socket(self, port: int = 0) -> Iterator[str]:
        with behind_socket(self.bridge, port) as url:
            yield self.address("serial", url)

    def address(self, kind: str, place: str) -> str:
        """It names the chip, so that the calibration is the one that the emulator would use."""
        with closing(open_board(self._station)) as direct:
            identity = direct.identity
        station, calibration = resolve(self._station), identity.calibration
        options = {
            "board": str(self.version),
            "revision": identity.revision.name,
            "chip": identity.chip,
        }
        options |= {name: text for name, text in station.options.items() if "dead_" in name}
        if calibration is None:
            options["calibration"] = "0"
        elif path := calibrations.named_file(station):
            options["calibration"] = str(path.absolute())
        elif calibration.chip != identity.chip:
            # A twin runs on its original's, which may not be where the chip's name leads.
            path = calibrations.named_file(resolve(unquote(station.place)))
            if path:
                options["calibration"] = str(path.absolute())
        return Station("", kind, place, options).address


def _unused_serial(version: int, seed: int) -> str:
    """Spelt like those of real boards of the version, but outside their range."""
    return f"B{seed % 100_000:06d}" if version == 2 else str(20 + seed % 80)
