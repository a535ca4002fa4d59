import os
import signal

import h5py
import numpy as np
import pytest

import pyhal
from pyhal.pictures.sweep import draw_sweep
from pyhal.sweeps import networks
from pyhal.sweeps.reading import journal_path

RATES = [10.0, 30.0, 60.0]


class Rig:
    def __init__(self, station="emulator", seed=1):
        self.network = pyhal.Network()
        self.cells = self.network.add_neurons(5, label="cells")
        self.drive = self.network.add_poisson_sources(30, label="drive")
        self.synapses = self.network.connect(self.drive, self.cells, 0.002)
        self.cells.record("spikes")
        self.drive.record("spikes")
        self.experiment = pyhal.Experiment(self.network, station, seed=seed)

    def change(self, rate=30.0, w=0.002):
        self.drive.set(rate=rate)
        self.synapses.set(weight=w)

    def sweep(self, values=None, change=None, **options):
        values = values or {"rate": RATES}
        return self.experiment.sweep(200, change or self.change, values, **{"jobs": 1} | options)


def test_labelled_rates_follow_the_values_and_the_network_stays():
    rig = Rig()
    results = rig.sweep({"w": [0.001, 0.003], "rate": RATES}, trials=3)
    drive = results.rates("drive")
    assert drive.dims == ("w", "rate", "trial")
    # 36 s of Poisson spikes for each rate.
    assert drive.mean(["w", "trial"]).values == pytest.approx(RATES, rel=0.15)
    assert len(np.unique(drive.sel(rate=60))) > 3
    cells = results.rates("cells").mean("trial")
    assert cells.sel(w=0.003, rate=30) > cells.sel(w=0.001, rate=30) + 10
    counts = results.spike_counts("cells")
    assert counts.mean("cell").values / 0.2 == pytest.approx(results.rates("cells").values)
    assert rig.drive.get("rate")[0] == 1.0


def test_populations_with_one_label_are_told_apart():
    rig = Rig()
    rig.network.add_neurons(2, label="cells").record("spikes")
    results = rig.sweep({"rate": [60.0]})
    assert results.labels == ["cells #0", "drive", "cells #2"]
    assert results.rates("cells #0").item() > results.rates("cells #2").item() == 0
    assert len(results.point().spikes("cells #0").times)


def test_switches_are_drawn_by_name():
    results = Rig().sweep({"on": [False, True]}, lambda on: None)
    ticks = draw_sweep(results, "").axes[-1].get_xticklabels()
    assert [each.get_text() for each in ticks] == ["False", "True"]


def test_a_point_is_what_a_plain_run_gives_after_so_many_resets():
    rig = Rig()
    rig.cells.record("v", [1, 3])
    results = rig.sweep()
    for rate in RATES:
        rig.change(rate)
        plain = rig.experiment.run(200)
        rig.experiment.reset()
        point = results.point(rate=rate)
        np.testing.assert_array_equal(point.spikes("cells").times, plain.spikes(rig.cells).times)
    trace = results.traces("cells").sel(rate=60, trial=0, cell=3)
    np.testing.assert_array_equal(trace, plain.trace(rig.cells).values[:, 1])
    assert trace.time.values == pytest.approx(plain.trace(rig.cells).times)
    segment = point.to_neo().segments[0]
    assert [len(t) for t in segment.spiketrains][:5] == plain.spike_counts(rig.cells).tolist()
    assert segment.analogsignals[0].shape == (2001, 2)
    assert point.provenance == plain.provenance


def test_workers_change_nothing_even_where_weights_learn():
    def spikes(jobs):
        rig = Rig()
        rig.synapses.add_stdp()
        results = rig.sweep({"w": [0.0, 0.002, 0.004]}, trials=3, jobs=jobs)
        return [
            results.point(w=w, trial=k).spikes("cells").times.tolist()
            for w in (0.002, 0.004)
            for k in range(3)
        ]

    alone = spikes(1)
    assert min(map(len, alone)) > 5
    assert spikes(3) == alone


def test_only_a_change_on_the_chip_maps_again(monkeypatch):
    calls, original = [], networks.map_network
    monkeypatch.setattr(networks, "CAN_FORK", False)
    monkeypatch.setattr(networks, "map_network", lambda *a: calls.append(1) or original(*a))
    Rig().sweep({"w": [0.001, 0.003], "rate": RATES}, trials=2)
    assert len(calls) == 2


def test_chips_differ_and_only_emulated_ones_can_be_swept():
    results = Rig("emulator?noise=0").sweep({"rate": [30]}, chips=[1, 2])
    assert [results.point(chip=k).provenance.chip[:6] for k in (1, 2)] == ["seed 1", "seed 2"]
    assert len(set(results.rates("cells").values.ravel())) == 2
    with pytest.raises(pyhal.ParameterError, match="seeded chips"):
        Rig("emulator:ideal").sweep(chips=[1])


def test_a_point_that_fails_crashes_or_is_refused_costs_no_other():
    rig = Rig()

    def change(case):
        rig.cells.set(v_thresh=np.linspace(-60, -50, 5) if case == "refused" else -55)
        if case == "crash":
            os.kill(os.getpid(), signal.SIGKILL)
        rig.change(rate=30 / (case != "error"))

    results = rig.sweep({"case": ["error", "a", "crash", "b", "refused", "c"]}, change)
    assert results.done.values.ravel().tolist() == [False, True] * 3
    assert np.isfinite(results.rates("cells")).equals(results.done)
    causes = [why for _, why in results.failures]
    assert "test_networks.py" in causes[0]
    assert "ZeroDivisionError" in causes[0]
    assert "signal 9" in causes[1]
    assert any(each.severity == "error" for each in results.point(case="refused").findings)


def test_a_file_resumes_with_what_is_missing_and_refuses_another_sweep(tmp_path):
    rig, out, seen = Rig(), tmp_path / "new" / "a.h5", tmp_path / "seen"

    def change(rate):
        if rate == 30 and not seen.exists():
            raise RuntimeError("not yet")
        if seen.exists():
            seen.write_text(f"{seen.read_text()}{rate} ")
        rig.change(rate)

    assert int(rig.sweep(change=change, out=out).done.sum()) == 2
    seen.touch()
    resumed = rig.sweep(change=change, out=out)
    assert seen.read_text() == "30.0 "
    assert resumed.spike_counts("cells").equals(rig.sweep().spike_counts("cells"))
    assert not journal_path(out).exists()
    before = out.read_bytes()
    with pytest.raises(pyhal.PyHALError, match="differs in its values or trials"):
        rig.sweep(trials=2, out=out)
    with pytest.raises(pyhal.PyHALError, match="differs in its seed"):
        Rig(seed=2).sweep(out=out)
    assert out.read_bytes() == before


def test_the_file_reads_with_h5py_alone(tmp_path):
    results = Rig().sweep(trials=2, out=tmp_path / "a.h5")
    with h5py.File(tmp_path / "a.h5") as file:
        shape = [len(file["parameters"][name]) for name in file.attrs["dimensions"]]
        point = file["points"][np.ravel_multi_index((2, 1), shape)]
        recording = file["recordings"][point["recordings_from"]]
        spikes = file["spikes"][recording["spikes_from"] : recording["spikes_to"]]
    assert recording["label"] == b"cells"
    assert spikes["time"].tolist() == results.point(rate=60, trial=1).spikes("cells").times.tolist()


def test_a_damaged_foreign_or_newer_file_is_named_and_left_alone(tmp_path):
    Rig().sweep(out=(good := tmp_path / "good.h5"))
    (cut := tmp_path / "cut.h5").write_bytes(good.read_bytes()[:5000])
    h5py.File(foreign := tmp_path / "foreign.h5", "w").close()
    with h5py.File(good, "r+") as file:
        file.attrs["version"] = 2
    for path, cause in ((cut, "no whole"), (foreign, "not a PyHAL sweep"), (good, "version 2")):
        before = path.read_bytes()
        with pytest.raises(pyhal.FileFormatError, match=cause):
            pyhal.load_sweep(path)
        with pytest.raises(pyhal.FileFormatError, match=cause):
            Rig().sweep(out=path)
        assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ({"rat": [1]}, {}, "unexpected keyword argument 'rat'"),
        ({"rate": []}, {}, "one or more"),
        ({"rate": [np.nan]}, {}, "finite"),
        ({"rate": [1, 1]}, {}, "twice"),
        ({"trial": [1]}, {}, "another name"),
        ({"rate": range(2000)}, {"trials": 2000}, "limit"),
        ({"rate": [1]}, {"jobs": 0}, "jobs"),
    ],
)
def test_bad_sweeps_are_refused_at_once(values, options, message):
    with pytest.raises(pyhal.ParameterError, match=message):
        Rig().sweep(values, **options)
