"""Runs the five experiments on a station, and reduces each to the figures of the lab's plot."""

from dataclasses import dataclass

import numpy as np

from pyhal.arrays import Floats

from . import experiments
from .experiments import EPSP_INPUTS, GROUP, LINKS, RING_START, TRAIN_INPUTS

_EPSP_MS = np.arange(-200, 600) / 10
# A lap is over when the wave has left a group alone for this long.
_PAUSE_MS = 10.0


@dataclass(frozen=True)
class Epsp:
    """The mean of all sweeps, above rest."""

    times: Floats
    mv: Floats

    @property
    def height(self) -> float:
        return float(self._smooth.max())

    @property
    def peak_ms(self) -> float:
        return float(self.times[self._smooth.argmax()])

    @property
    def _smooth(self) -> Floats:
        """The ripple survives averaging, and would choose the peak."""
        ripple = np.exp(2j * np.pi * self.times / 2.5)
        before = self.times < 0
        return self.mv - 2 * (np.mean((self.mv * ripple.conj())[before]) * ripple).real


def epsp(station: str, seed: int = 1) -> Epsp:
    times, mv = experiments.epsp().membrane(station, seed)
    mean = np.interp(EPSP_INPUTS[:, None] + _EPSP_MS, times, mv).mean(axis=0)
    return Epsp(_EPSP_MS, mean - mean[_EPSP_MS < 0].mean())


@dataclass(frozen=True)
class Train:
    """Above rest."""

    times: Floats
    mv: Floats

    @property
    def rises(self) -> Floats:
        """Of each pulse, from the level just before it."""
        smooth = np.convolve(self.mv, np.ones(25) / 25, "same")
        starts = np.searchsorted(self.times, TRAIN_INPUTS)
        return np.maximum.reduceat(smooth, starts) - smooth[starts - 10]


def depression(station: str, seed: int = 1) -> Train:
    times, mv = experiments.depression().membrane(station, seed)
    return Train(times, mv - mv[times < TRAIN_INPUTS[0]].mean())


def rate_over_leak(station: str, leaks_ns: Floats, wirings: int) -> Floats:
    """[wiring, leak]: the mean rate in Hz."""
    return np.array(
        [
            [
                experiments.rate_over_leak(leak, wiring).rates(station, 1000 * wiring + k).mean()
                for k, leak in enumerate(leaks_ns)
            ]
            for wiring in range(wirings)
        ]
    )


@dataclass(frozen=True)
class Ring:
    neurons: Floats
    times: Floats
    duration: float

    def volleys(self, link: int) -> Floats:
        """When most of an excitatory group has begun to fire, after each pause."""
        onsets = []
        for neuron in range(link * GROUP, (link + 1) * GROUP):
            own = self.times[(self.neurons == neuron) & (self.times >= RING_START)]
            onsets += [*own[np.diff(own, prepend=-np.inf) > _PAUSE_MS]]
        ordered = np.sort(onsets)
        bunches = np.split(ordered, np.flatnonzero(np.diff(ordered) > _PAUSE_MS) + 1)
        return np.array([np.median(each) for each in bunches if len(each) >= GROUP / 3])

    @property
    def lap_ms(self) -> float | None:
        """``None`` unless separate volleys go through every group up to the end."""
        volleys = [self.volleys(link) for link in range(LINKS)]
        if min(map(len, volleys)) < 3:
            return None
        intervals = np.concatenate([np.diff([*each, self.duration]) for each in volleys])
        lap = float(np.mean([np.diff(each).mean() for each in volleys]))
        return lap if intervals.max() < 1.5 * lap else None

    @property
    def outcome(self) -> str:
        if lap := self.lap_ms:
            return f"lasts, {lap:.1f} ms a lap"
        late = (self.times > self.duration - 50) & (self.neurons < LINKS * GROUP)
        return "fires without a wave" if late.sum() > GROUP else "dies"


def synfire_ring(station: str, seed: int = 1) -> Ring:
    setup = experiments.synfire_ring()
    return Ring(*setup.run(station, seed).spikes(setup.neurons), setup.duration)


def inhibitory_network(station: str, wirings: int) -> Floats:
    """[wiring, neuron]: rates in Hz."""
    return np.array([experiments.inhibitory_network(k).rates(station, k) for k in range(wirings)])
