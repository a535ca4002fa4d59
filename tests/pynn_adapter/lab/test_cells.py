"""Set-up, cells, shared voltages and placement in the lab's module."""

import copy
import os
import subprocess
import sys

import numpy as np
import pyNN
import pytest
from pyNN import errors

import pyhal


def neurons(lab, size=1, **parameters):
    return lab.Population(size, lab.IF_facets_hardware1, parameters)


def codes(lab):
    return {each.code for each in lab.get_report().findings}


def test_setup_takes_positions_ignores_unknown_keywords_and_ends_twice(lab):
    lab.end()
    assert lab.setup(0.1, 0.1, 0.1, False, False, "", 7, colour="red", writeConfigToFile=False) == 0
    neurons(lab)
    assert (lab.hardware.hwa.hardwareIndex(0), pyNN.__version__[:3]) == (7, "0.6")
    lab.end()
    lab.end()
    assert lab.hardware.hwa is None
    for call in (lab.run, lab.minExcWeight, lambda: neurons(lab)):
        with pytest.raises(pyhal.PyHALError, match="setup"):
            call()


@pytest.mark.parametrize(
    "options",
    [
        {"mappingOffset": 384},
        {"neuronPermutation": [0, 1]},
        {"calibNeuronMems": True},
        {"minimumISI": -1.0},
    ],
)
def test_bad_options(lab, options):
    with pytest.raises(errors.InvalidParameterValueError):
        lab.again(**options)


def test_a_second_setup_keeps_the_switches_and_hwa_but_not_the_network(lab):
    lab.again(calibSynDrivers=False)
    neurons(lab, 3)
    lab.hardware.hwa.drvirise = 0.5
    lab.setup(mappingOffset=np.int64(5), writeConfigToFile=False)
    assert (neurons(lab)[0], lab.hardware.hwa.hardwareIndex(0)) == (0, 5)
    assert (lab.minInhWeight(), lab.maxInhWeight(), lab.hardware.hwa.drvirise) == (0.016, 0.24, 0.5)
    lab.setup(fullReset=True, writeConfigToFile=False)
    assert (lab.minInhWeight(), lab.maxExcWeight(), lab.hardware.hwa.drvirise) == (
        0.004,
        0.015,
        1.0,
    )


def test_ids_defaults_and_attributes(lab):
    first, sources = (
        neurons(lab, np.int32(2), g_leak=30),
        lab.Population((2, 2), lab.SpikeSourcePoisson),
    )
    single, more = (
        lab.create(lab.SpikeSourceArray),
        lab.create(lab.IF_facets_hardware1, param_dict={}, n=2),
    )
    assert ([*first, *more], sources[1, 0], sources.last_id, single) == ([0, 1, 2, 3], -3, -4, -5)
    assert first[-1].get_parameters() == copy.deepcopy(first.celltype.default_parameters) | {
        "g_leak": 30
    }
    assert (first[0].v_rest, first[0].estimator_cm, sources[0].duration) == (-75.0, 0.2, 1e6)
    assert (sources.dim, sources.cell.shape, sources.positions.shape) == ((2, 2), (2, 2), (3, 4))
    assert iter(first).next() == first.ids().next() == 0
    first.label, first.note = "mine", 1
    lab.set(more, lab.IF_facets_hardware1, "tau_refrac", 0.0)
    assert more[1].tau_refrac == 0
    assert not hasattr(lab, "PopulationView")
    assert not hasattr(first, "initialize")
    assert not hasattr(first[0], "colour")


def test_errors_of_cells(lab):
    cells = neurons(lab, 2, tau_syn_E=30.0, v_thresh=20.0, e_rev_I=-95.0)
    sources = lab.Population(1, lab.SpikeSourceArray)
    for error, call in (
        (AssertionError, lambda: neurons(lab, 0)),
        (AssertionError, lambda: neurons(lab, 2.0)),
        (AssertionError, lambda: neurons(lab, 385)),
        (errors.NonExistentParameterError, lambda: neurons(lab, cm=1.0)),
        (errors.InvalidParameterValueError, lambda: neurons(lab, v_rest="low")),
        (errors.InvalidParameterValueError, lambda: cells.set("g_leak", np.nan)),
        (errors.NonExistentParameterError, lambda: cells.set({"cm": 1.0})),
        (errors.InvalidDimensionsError, lambda: cells.tset("g_leak", [1.0])),
        (IndexError, lambda: cells[2]),
        (errors.ConnectionError, lambda: lab.connect(cells[0], sources[0])),
        (errors.InvalidParameterValueError, lambda: lab.record_v(sources[0], "")),
        (NotImplementedError, cells.record_v),
        (errors.NothingToWriteError, cells.getSpikes),
        (pyhal.MappingError, lambda: lab.Population(1, dict)),
    ):
        with pytest.raises(error):
            call()
    assert lab.run(1) is None
    neurons(lab, 383)
    with pytest.raises(pyhal.MappingError, match="385 neurons"):
        lab.run(1)


def test_a_run_needs_a_neuron(lab):
    with pytest.raises(pyhal.PyHALError, match="neuron"):
        lab.run(10)


@pytest.mark.parametrize(
    ("revision", "options", "expected"),
    [
        (5, {"mappingOffset": 383}, [383, 0, 1]),
        (5, {"neuronPermutation": np.arange(384)[::-1], "mappingOffset": 1}, [382, 381, 380]),
        (4, {}, [192, 193, 194]),
        (4, {"mappingOffset": 191}, [383, 192, 193]),
        (4, {"mappingOffset": 194}, [194, 195, 196]),
    ],
)
def test_placement(lab, revision, options, expected):
    lab.again(station=f"emulator?mismatch=0&revision={revision}", **options)
    neurons(lab, 3)
    hwa = lab.hardware.hwa
    assert lab.getChipVersion() == lab.hardware.chipVersion() == revision
    assert hwa.hardwareIndexMap[:4].tolist() == [*expected, -1]
    assert (
        hwa.neuronIndexMap[expected].tolist() == [0, 1, 2] == [hwa.neuronIndex(h) for h in expected]
    )
    assert (hwa.neuronIndexMap >= 0).sum() == 3


def test_the_first_neuron_decides_and_a_later_set_wins(lab, caplog):
    neurons(lab, 2, v_rest=-70.0)
    later = neurons(lab, 4, v_rest=-60.0)
    lab.run(1)
    vouts = lab.hardware.hwa.vouts
    assert vouts[0, [0, 2, 3, 4, 6, 16, 18]] == pytest.approx(
        [0.5, 0.74, 0.74, 0.5, 1.58, 1.1, 1.58]
    )
    assert vouts[1, [0, 2, 4, 6, 16]].tolist() == [1.0, 1.0, 1.0, 1.3, 1.1]
    assert later[0].v_rest == -60
    assert "voltage-overruled" in codes(lab)
    assert "becomes -70 mV" in caplog.text
    later[3].v_rest = -65.0
    lab.record_v(later[1], "")
    lab.run(20)
    assert vouts[0, 2:4] == pytest.approx([0.74, 0.86])
    assert lab.membraneOutput == pytest.approx(-65, abs=0.15)


def test_low_level_parameters_and_avoid_spikes(lab):
    cell = neurons(lab)
    cell.record()
    cell.set("lowlevel_parameters", {"v_rest": 1.0, "permanentFiring": True})
    lab.run(200)
    assert lab.hardware.hwa.vouts[0, [2, 16]] == pytest.approx([1.0, 1 - 0.5 / np.e])
    assert np.diff(cell.getSpikes()[:, 1]) == pytest.approx(10.3, rel=0.05)
    lab.again(avoidSpikes=True)
    cell = neurons(lab, v_rest=-45.0)
    cell.record()
    lab.record_v(cell[0], None)
    lab.run(50, translateToBioVoltage=False)
    assert (len(cell.getSpikes()), lab.hardware.hwa.vouts[0, 16]) == (0, 2.0)
    assert lab.membraneOutput == pytest.approx(0.5 + 0.024 * 35, abs=0.004)


def test_leak_and_refractory_currents(lab):
    import hwconfig_default_s1v2 as default

    def currents(**options):
        lab.again(**options)
        lab.hardware.hwa.setIcb(0.05)
        neurons(lab, g_leak=0.7 / default.iLeak_base, tau_refrac=0.5)
        config = lab.hardware.hwa.cfg
        return (1023 - int(config.ileak[0])) / 409.6, config.icb[0] / 409.6

    assert currents(calibTauMem=False) == pytest.approx((0.7, 0.05), abs=0.003)
    leak, icb = currents(calibIcb=1)
    assert (leak > 1, icb > 0.1) == (True, True)
    with pytest.raises(errors.InvalidParameterValueError, match="icb"):
        lab.hardware.hwa.setIcb(3)


def test_small_members(lab):
    hardware = lab.hardware
    sizes = hardware.numNeurons(), hardware.numNeuronsPerBlock(), hardware.numBlocks()
    assert (*sizes, hardware.numInputsPerNeuron()) == (384, 192, 2, 256)
    hardware.hwa.anything = 1
    assert (lab.get_current_time(), lab.reset(), lab.hardwareAvailable()) == (0.0, None, True)
    assert lab.findRecordableNeurons([3, 4]) == [3, 4]
    assert "emulator" in lab.systemInfo()
    random = np.random.RandomState(4)
    expected = sorted(random.uniform(5, 105, random.poisson(10)))
    assert lab.poisson(5, 100, 100, lab.random.NumpyRNG(4)) == expected
    lab.again(dryRun=True, station="usb:")
    neurons(lab, v_rest=-40.0).record()
    lab.run(100)
    assert (lab.getChipVersion(), lab.hardware.hwa.getTemperature(), lab.spikeOutput) == (
        -1,
        42.0,
        None,
    )


def test_logging_can_be_imported_first_and_go_to_a_file(tmp_path):
    script = (
        "import pylogging\n"
        "pylogging.set_loglevel(pylogging.get('HAL.Spi'), pylogging.LogLevel.ERROR)\n"
        "from pyNN.hardware.spikey import *\n"
        "setup(logfile='log.txt', loglevel=1, station='emulator:ideal')\n"
        "pylogging.get('mine').info('no'); pylogging.get('mine').warn('yes ', 1)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert (tmp_path / "log.txt").read_text() == "WARNING yes 1\n"


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_can_run(lab):
    if not (child := os.fork()):
        try:
            lab.again()
            neurons(lab, v_rest=-40.0).record()
            lab.run(50)
        finally:
            os._exit(len(lab.spikeOutput[0]) if lab.spikeOutput else 0)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) in (4, 5)


def test_the_dead_block_of_revision_4_is_used_as_asked_with_a_warning(lab):
    station = "emulator?mismatch=0&revision=4"
    lab.again(station=station, neuronPermutation=range(384), mappingOffset=191)
    neurons(lab, 2)
    assert lab.hardware.hwa.hardwareIndexMap[:2].tolist() == [191, 0]
    lab.again(station=station)
    cells = neurons(lab, 193, v_rest=-40.0)
    cells.record([cells[191], cells[192]])
    lab.connect(lab.create(lab.SpikeSourceArray, {"spike_times": [1.0]}), cells[0], 0.001)
    lab.run(30)
    assert (lab.hardware.hwa.hardwareIndex(192), set(cells.getSpikes()[:, 0])) == (0, {191})
    assert "dead-circuits" in codes(lab)
    assert lab.getInputSpikes() == (0, 2)


def test_a_set_that_overrules_the_first_neuron_is_reported(lab):
    first, _, third = (neurons(lab) for _ in range(3))
    third.set("v_rest", -60.0)
    lab.run(1)
    (finding,) = (each for each in lab.get_report().warnings if each.code == "voltage-overruled")
    assert (first.label in finding.subject, finding.numbers["realised"]) == (True, -60)


def test_spike_times_may_be_any_iterable_but_only_one(lab):
    sources = lab.Population(2, lab.SpikeSourceArray, {"spike_times": range(2)})
    assert sources.get("spike_times") == [[0, 1]] * 2
    sources.set("spike_times", filter(None, [0, 3, 4]))
    assert sources.get("spike_times") == [[3, 4]] * 2
    with pytest.raises(errors.InvalidParameterValueError, match="tset"):
        sources.set("spike_times", [[1, 2], [3, 4]])


def test_a_second_record_replaces_the_first(lab):
    cells = neurons(lab, 4, v_rest=-40.0)
    cells.record()
    cells.record(np.array([1, 3]))
    lab.run(30)
    assert set(cells.printSpikes()[:, 1]) == {1, 3}
    cells.record(3, to_file=True)
    lab.run(30)
    assert len(set(cells.getSpikes()[:, 0])) == 3
    assert cells[1:3].tolist() == [1, 2]
