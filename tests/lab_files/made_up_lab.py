"""Writes files in the lab's formats, with made-up numbers."""

import datetime
import pickle
from types import SimpleNamespace

import numpy as np

NAMES = {
    "OutputPins": "calibOutputPins_chip{}.pkl",
    "Icb": "calibIcb_chip{}.dat",
    "TauMem": "calibTauMem_chip{}.dat",
    "SynDriverExc": "calibSynDriver_chip{}_exc.dat",
    "SynDriverInh": "calibSynDriver_chip{}_inh.dat",
    "Vthresh": "calibVthresh_chip{}.dat",
}


def made_up_chip(number, revision):
    uniform = np.random.default_rng(number).uniform
    neurons, first = np.arange(384), 192 * (revision == 4)
    leak = uniform(
        [0, -0.001, 0.15, 0.1, 0.2, 1.2, 0], [0, 0.01, 0.3, 0.4, 0.2, 1.2, 0.05], (384, 7)
    )
    icb = uniform([0, 1.3, 6, 1e-4, 0.5], [0, 3.3, 13, 1e-4, 0.6], (384, 5))
    leak[:first], icb[:first] = [0, 1, 1, 1, 1, 1, 2.0**63], 0
    leak[:, 0] = icb[:, 0] = neurons
    cubic = np.array([0.5, -1.4, 2.3, -0.5])
    return SimpleNamespace(
        number=number,
        revision=revision,
        leak=leak,
        icb=icb,
        # [sign, drviout and drvifall, driver], on the edges of codes as a bisection leaves them.
        currents=uniform(4, 1020, (2, 2, 512)).round() * 2.5 / 1024,
        weight_factor=uniform(0.9, 1.1, 384).round(3),
        cells=uniform([0.95, 0, 0.1, 1.69], [1.03, 0.05, 0.14, 1.71], (50, 4)).round(4).T,
        pickled={
            "polyFitOutputPins": {
                f"pin{pin}": cubic + uniform(-0.02, 0.02, 4) for pin in range(first // 48, 8)
            },
            "polyFitNeuronMems": {
                f"neuron{n:03}": cubic + uniform(-0.05, 0.05, 4) for n in neurons[first:]
            },
            "datetime": datetime.datetime(2015, 7, 20, 12, 0),
            "person": "nobody",
        },
    )


def write_lab(folder, chips):
    """Laid out like the lab's two source trees."""
    config, hal = folder / "pynn" / "config", folder / "hal"
    (config / "calibration").mkdir(parents=True)
    (hal / "config").mkdir(parents=True)
    stations = ["<?xml version='1.0'?>", "<stationSettings>", "<availableStations>"]
    cells = ["<?xml version='1.0'?>", "<spikeylist>"]
    for chip in chips:
        number = chip.number
        _write_calibration(config / "calibration", chip)
        board = f"B201{number}\n2\n5\n35\n" if chip.revision == 5 else "04\n1\n4\n15\n"
        (hal / "config" / f"station{number}.cfg").write_text(board)
        elements = {"spikeyNr": number, "spikeyVersion": chip.revision, "speedup": "1e4"}
        elements |= {f"calibfile{k}": f"calibration/{v.format(number)}" for k, v in NAMES.items()}
        elements |= {"adcCalibFactor": -2.85, "adcCalibOffset": 3100.5, "acquisitionDevice": "nn"}
        stations += [f"<station{number}>", *_elements(elements), f"</station{number}>"]
        lists = ("".join(f"{value:g};" for value in row) for row in chip.cells)
        elements = dict(zip(("slope", "offset", "validMin", "validMax"), lists, strict=True))
        cells += [f'<spikey nr="{number}">', *_elements(elements), "</spikey>"]
    stations += ["</availableStations>", "</stationSettings>\n"]
    (config / "workstations.xml").write_text("\n".join(stations))
    (hal / "spikeycalib.xml").write_text("\n".join([*cells, "</spikeylist>\n"]))
    return folder


def _elements(texts):
    return [f"  <{tag}>{text}</{tag}>" for tag, text in texts.items()]


def _write_calibration(folder, chip):
    paths = {kind: folder / name.format(chip.number) for kind, name in NAMES.items()}
    paths["OutputPins"].write_bytes(pickle.dumps(chip.pickled, protocol=0))
    np.savetxt(paths["TauMem"], chip.leak, delimiter="\t")
    np.savetxt(paths["Icb"], chip.icb)
    np.savetxt(paths["Vthresh"], chip.weight_factor, "%g")
    for kind, (out, fall) in zip(("SynDriverExc", "SynDriverInh"), chip.currents, strict=True):
        steps = [1100, 1] if kind == "SynDriverExc" else [1, 260]
        np.savetxt(paths[kind], [*steps, 1.5, 0.5, *out / 1.5, *fall / 0.5], header="factors")


def the(folder, name):
    (path,) = folder.rglob(name)
    return path


def set_line(path, number, text):
    lines = path.read_text().split("\n")
    lines[number - 1] = text
    path.write_text("\n".join(lines))


def substitute(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))
