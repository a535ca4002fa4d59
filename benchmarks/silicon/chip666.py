"""The five published measurements of chip 666, beside its twin and an ideal chip."""

import argparse
import os
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from unittest import mock

import numpy as np

from pyhal import MappingWarning
from pyhal.arrays import Floats
from pyhal.chip.calibration import Calibration
from pyhal.chip.calibration_file import write_calibration
from pyhal.stations.entries import add_stations

from . import measured, observations
from .experiments import IDEAL


@contextmanager
def twin_station(calibration: Calibration) -> Iterator[str]:
    """Its address, in settings of its own that leave the user's alone."""
    with tempfile.TemporaryDirectory() as home, mock.patch.dict(os.environ, PYHAL_HOME=home):
        write_calibration(path := Path(home, "original.json"), calibration)
        entry = {"address": "usb:", "chip": calibration.chip, "calibration": str(path)}
        add_stations({"original": entry})
        yield "emulator:original"


@dataclass(frozen=True)
class Observed:
    epsp: observations.Epsp
    train: observations.Train
    # [wiring, leak] and [wiring, neuron]
    rates: Floats
    network: Floats
    ring: observations.Ring

    @classmethod
    def on(cls, station: str, leaks_ns: Floats, wirings: int) -> "Observed":
        return cls(
            observations.epsp(station),
            observations.depression(station),
            observations.rate_over_leak(station, leaks_ns, wirings),
            observations.inhibitory_network(station, wirings),
            observations.synfire_ring(station),
        )

    def rows(self, real_rates: Floats) -> dict[str, tuple[str, bool | None]]:
        """Each figure, and whether it meets its target."""
        height, peak, rises = self.epsp.height, self.epsp.peak_ms, self.train.rises
        rates, lap = self.rates.mean(axis=0), self.ring.lap_ms
        within = np.abs(rates - real_rates) <= measured.rate_tolerance(real_rates)
        mean, spread = self.network.mean(), self.network.std(axis=1).mean()

        def near(value: float | None, real: float, share: float) -> bool:
            return value is not None and bool(abs(value / real - 1) <= share)

        return {
            "EPSP height": (f"{height:.1f} mV", near(height, measured.EPSP_MV, 0.15)),
            "EPSP peak": (f"{peak:.1f} ms", abs(peak - measured.EPSP_PEAK_MS) <= 1.5),
            "Depression, first": (f"{rises[0]:.1f} mV", None),
            "  2nd, 7th, recovered": (
                ", ".join(f"{x:.2f}" for x in rises[[1, 6, 7]] / rises[0]),
                None,
            ),
            "Rate over leak": (f"{rates[0]:.0f} to {rates[-1]:.1f} Hz", None),
            "  points in tolerance": (f"{within.sum()} of {len(within)}", bool(within.all())),
            "Synfire ring": (self.ring.outcome, near(lap, measured.LAP_MS, 0.2)),
            "Network, mean": (f"{mean:.1f} Hz", near(mean, measured.NETWORK_MEAN_HZ, 0.25)),
            "  spread": (f"{spread:.1f} Hz", near(spread, measured.NETWORK_SPREAD_HZ, 0.4)),
            "  silent": (f"{100 * np.mean(self.network == 0):.0f} %", None),
        }


_REAL_AND_TARGETS = (
    ("6.6 mV", "15 %"),
    ("7.3 ms", "1.5 ms"),
    ("7.3 mV", ""),
    ("0.63, 0.38, 0.96", ""),
    ("101 to 8.0 Hz", ""),
    ("", "25 % or 4 Hz"),
    ("lasts, 35.5 ms a lap", "20 %"),
    ("28.0 Hz", "25 %"),
    ("22.7 Hz", "40 %"),
    ("18 %", ""),
)


def other_draws(count: int) -> None:
    """A twin's seed is the chip's name, so under another name the open values are drawn anew."""
    real, rows = measured.table("rate_over_gleak")[::4], []
    for draw in range(count):
        with twin_station(replace(measured.calibration(), chip=f"draw {draw}")) as station:
            rows.append(Observed.on(station, real["g_leak_nS"], 2).rows(real["rate_Hz"]))
    print(f"\n{count} other twins that would have given the same calibration:")
    for name, (_, judged) in rows[0].items():
        if judged is not None:
            texts, met = zip(*(each[name] for each in rows), strict=True)
            ordered = sorted(texts, key=lambda text: (len(text), text))
            print(f"{name:22} met by {sum(met)}: {'; '.join(ordered)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--wirings", type=int, default=8, help="random networks to average over")
    parser.add_argument("--draws", type=int, default=0, help="further twins to try")
    parser.add_argument("--picture", type=Path, help="a PNG, SVG or PDF file to write")
    parser.add_argument("--bare", action="store_true", help="draw no measured curves")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", MappingWarning)
    real = measured.table("rate_over_gleak")
    with twin_station(measured.calibration()) as station:
        twin = Observed.on(station, real["g_leak_nS"], arguments.wirings)
    ideal = Observed.on(IDEAL, real["g_leak_nS"], 2)

    print(f"{'':22} {'Chip 666':22} {'Twin':22} {'Ideal':22} Target")
    of_ideal = ideal.rows(real["rate_Hz"])
    for (name, (text, met)), (figure, target) in zip(
        twin.rows(real["rate_Hz"]).items(), _REAL_AND_TARGETS, strict=True
    ):
        verdict = "" if met is None else f"{target}: {'met' if met else 'MISSED'}"
        print(f"{name:22} {figure:22} {text:22} {of_ideal[name][0]:22} {verdict}")
    errors = np.abs(twin.rates - real["rate_Hz"]) / measured.rate_tolerance(real["rate_Hz"])
    print(f"Single wirings with every rate in tolerance: {(errors <= 1).all(axis=1).sum()}")
    if arguments.picture:
        from .picture import draw

        draw(twin, ideal, arguments.picture, curves=not arguments.bare)
    if arguments.draws:
        other_draws(arguments.draws)


if __name__ == "__main__":
    main()
