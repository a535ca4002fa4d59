"""What this installation lacks for the emulator, for boards and for other simulators."""

import re
import shlex
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from importlib.metadata import PackageNotFoundError, requires
from importlib.util import find_spec
from pathlib import Path

from pyhal.emulator.chips import instruction_set
from pyhal.errors import PyHALError
from pyhal.stations import calibrations, open_board
from pyhal.stations.entries import Station, read_stations, resolve
from pyhal.stations.places import stations_path
from pyhal.stations.survey import WIRED, UsbSurvey, for_driver, state_of
from pyhal.stations.wired import open_driver
from pyhal.transport.chip_link import TAPS
from pyhal.transport.self_test import Check, probe_link, self_test, sweep_link
from pyhal.transport.usb_link import NO_PERMISSION, UDEV_FILE, UDEV_RULE, VENDOR

_DISTRIBUTION = "pyhal-neuromorphic"
_MODULES = {"nest-simulator": "nest"}
_UDEV_FOLDERS = ("/etc/udev/rules.d", "/usr/lib/udev/rules.d", "/lib/udev/rules.d")
_ADD_RULE = (
    f"echo '{UDEV_RULE}' | sudo tee {UDEV_FILE}\n"
    'sudo groupadd -f plugdev && sudo usermod -aG plugdev "$USER"\n'
    "sudo udevadm control --reload\n"
    "Then log in again, and plug the board in anew."
)

Progress = Callable[[range], Iterable[int]]


def installation(wanted: str | None) -> Iterator[Check]:
    """What only a USB board needs is a problem only if a station is one."""
    yield from _guarded("emulator", _emulator())
    stations: dict[str, Station] = {}
    try:
        stations = read_stations()
        yield Check("stations", "ok", f"{len(stations) or 'none'} in {stations_path()}")
    except PyHALError as error:
        yield Check("stations", "problem", str(error))
    in_use = list(stations.values())
    if wanted is not None:
        in_use = []
        # Opening the station reports an address that is wrong.
        with suppress(PyHALError):
            in_use = [resolve(wanted)]
    usb = UsbSurvey.take()
    yield from _usb(usb, needed=any(station.kind == "usb" for station in in_use))
    if wanted is None:
        yield from (_listed(station, usb) for station in in_use if station.kind in WIRED)
    yield from _extras()


def station_checks(address: str, link_test: Progress | None = None) -> Iterator[Check]:
    """Opens the station, and tests a board's hardware on the way."""
    return _guarded("station", _station(address, link_test))


def _guarded(name: str, checks: Iterator[Check]) -> Iterator[Check]:
    try:
        yield from checks
    except PyHALError as error:
        yield Check(name, "problem", str(error))


def _emulator() -> Iterator[Check]:
    yield Check("emulator", "ok", f"with the {instruction_set()} kernel")


def _usb(usb: UsbSurvey, *, needed: bool) -> Iterator[Check]:
    if usb.problem:
        remedy = "" if needed else "Only a board on USB needs it."
        yield Check("libusb", "problem" if needed else "note", usb.problem, remedy)
    else:
        yield Check("libusb", "ok", f"boards on USB: {len(usb.boards) or 'none'}")
    for board in usb.boards:
        if board.problem == NO_PERMISSION:
            detail = f"you may not open the device at {board.position}"
            yield Check("permission", "problem", detail, _ADD_RULE)
        elif board.problem:
            yield Check("USB device", "note", f"{board.position}: {board.problem}")
        else:
            yield Check("permission", "ok", f"you may open board {board.serial}")
    if sys.platform == "linux" and not usb.boards and not _has_udev_rule():
        yield Check("permission", "note", "a board on USB will need this udev rule", _ADD_RULE)


def _has_udev_rule() -> bool:
    for folder in _UDEV_FOLDERS:
        for path in Path(folder).glob("*.rules"):
            with suppress(OSError):
                if re.search(f'(?m)^[^#\n]*"{VENDOR:04x}".*"1003"', path.read_text("latin-1")):
                    return True
    return False


def _listed(station: Station, usb: UsbSurvey) -> Check:
    state, name = state_of(station, usb), f"station {station.name}"
    if state.problem:
        return Check(name, "problem", state.problem)
    where = {True: "attached", False: "not attached", None: "not tried"}[state.attached]
    detail = f"{state.address}, {where}; calibration {state.calibration}"
    remedy = _calibrate(station) if state.calibration == "missing" else ""
    if state.attached is False:
        return Check(name, "note", detail, remedy)
    return Check.that(not remedy, name, detail, remedy)


def _extras() -> Iterator[Check]:
    try:
        requirements = requires(_DISTRIBUTION) or []
    except PackageNotFoundError:
        return
    extras: dict[str, list[str]] = {}
    for requirement in requirements:
        if match := re.match(r"""([\w.-]+).*extra == ["']([\w.-]+)""", requirement):
            extras.setdefault(match[2], []).append(match[1].lower())
    for extra, packages in extras.items():
        missing = [p for p in packages if not find_spec(_MODULES.get(p, re.sub("[-.]", "_", p)))]
        if missing:
            remedy = f"In PyHAL's source folder: pip install '.[{extra}]'"
            yield Check(f"extra {extra}", "note", f"needs {', '.join(missing)}", remedy)
        else:
            yield Check(f"extra {extra}", "ok", "installed")


def _station(address: str, link_test: Progress | None) -> Iterator[Check]:
    station = resolve(address)
    if station.kind in WIRED:
        driver, _ = open_driver(for_driver(station))
        with closing(driver):
            link, version = driver.bus.link, driver.settings.carrier.version
            stand_in = ", a software stand-in" if link.stand_in else ""
            yield Check("board", "ok", f"{link.serial}, version {version}{stand_in}")
            yield from self_test(driver)
            verdict = sweep_link(driver, link_test(TAPS)) if link_test else probe_link(driver)
        yield verdict
        if verdict.status != "ok":
            return
    yield from _chip(station, address)


def _chip(station: Station, address: str) -> Iterator[Check]:
    with closing(open_board(address, calibrated=False)) as board:
        chip = board.identity
    yield Check("chip", "ok", f"{chip.chip}, revision {chip.revision.name}")
    if calibrations.switched_off(station) or not chip.mismatched:
        yield Check("calibration", "note" if chip.mismatched else "ok", "none is used")
    elif station.kind in WIRED and not calibrations.find_calibration(
        station, chip.chip, chip.revision.name
    ):
        yield Check("calibration", "problem", f"none for {chip.chip}", _calibrate(station))
    else:
        with closing(open_board(address)) as board:
            used = board.identity.calibration
        if used:
            yield Check("calibration", "ok", f"{used.made_by}, {used.date}")
        else:
            yield Check("calibration", "note", "none; the nominal laws apply", _calibrate(station))


def _calibrate(station: Station) -> str:
    others = "\nOr import the lab's files with 'pyhal import-lab', or run raw with calibration=0."
    return f"pyhal calibrate {shlex.quote(station.name)}{others * (station.kind in WIRED)}"
