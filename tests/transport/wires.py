"""A software FPGA with a chip that only echoes, and ways to reach it that need no thread."""

from types import SimpleNamespace

import numpy as np

from firmware_stubs.fpga import SoftwareFpga
from firmware_stubs.serial_bridge import SerialBridge
from firmware_stubs.usb_backend import UsbBackend
from pyhal.transport import usb_link
from pyhal.transport.driver import Driver, Settings
from pyhal.transport.registers import CARRIERS


class EchoChip:
    """Records a program but for its waits. Sample k of pin p counts 100 p + k."""

    def __init__(self):
        self.programs, self.resets, self.faults, self.volts = [], 0, (), 0.0

    def reset(self):
        self.resets += 1

    def test_pin_volts(self, dacs):
        return self.volts

    def execute(self, entries, dacs):
        self.programs.append(entries)
        return SimpleNamespace(
            record=entries[entries & np.uint64(15) != 2],
            faults=self.faults,
            triggered=True,
            adc_counts=lambda pin, samples: (100 * pin + np.array(samples, int)) % 4096,
        )


def program(length, seed=0):
    """None of its entries is a wait."""
    return np.random.default_rng(seed).integers(0, 2**64, length, np.uint64) | np.uint64(1)


def run(driver, entries):
    driver.clear()
    driver.load(entries)
    driver.start()
    return driver.fetch()


class Rig:
    """A started driver, over pyusb, on a board with an echoing chip."""

    def __init__(self, monkeypatch, version=2, **settings):
        self.chip, carrier = EchoChip(), CARRIERS[version]
        self.fpga = SoftwareFpga(self.chip, carrier)
        self.usb = UsbBackend(self.fpga, "B000001")
        self.settings = Settings(**{"carrier": carrier, "taps": carrier.usual_taps} | settings)
        monkeypatch.setattr(usb_link, "stand_ins", [self.usb])
        self.driver = self.open()

    def open(self):
        driver = Driver(usb_link.open_usb("B000001", timeout=1), self.settings)
        driver.bus.drop_stale_results()
        driver.start_up()
        return driver


class Line:
    """In place of a pyserial port. ``to_board`` and ``to_host`` may change what passes."""

    baudrate, timeout = 10**9, 1

    def __init__(self, bridge: SerialBridge):
        self.bridge, self.waiting, self.closed = bridge, bytearray(), False
        self.to_board = self.to_host = lambda data: data

    @property
    def in_waiting(self):
        return len(self.waiting)

    def write(self, data):
        self.bridge.receive(self.to_board(data))
        self.waiting += self.to_host(bytes(self.bridge.outgoing))
        self.bridge.outgoing.clear()

    def read(self, size):
        data = bytes(self.waiting[:size])
        del self.waiting[:size]
        return data

    def close(self):
        self.closed = True
