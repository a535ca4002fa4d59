"""``pyhal demo``."""

from importlib import import_module
from itertools import product
from pathlib import Path
from typing import Annotated

import typer

from pyhal.cli.terminal import output_path, with_progress

_RASTER_RATE_HZ = 6.0
_NEIGHBOURS = 6


def demo(
    station: Annotated[
        str | None, typer.Option(help="Where to run. [default: PYHAL_STATION, or the emulator]")
    ] = None,
    trials: Annotated[int, typer.Option(min=1, max=1000, help="Runs at each input rate.")] = 20,
    seed: Annotated[int, typer.Option(min=0, max=2**31, help="The first trial's seed.")] = 1,
    out: Annotated[
        Path, typer.Option("--out", "-o", help="The picture: a .png, .svg or .pdf file.")
    ] = Path("pyhal-demo.png"),
) -> None:
    """Run the experiment of Brüderle et al. 2009, and draw it."""
    import numpy as np

    from pyhal.pictures.figures import picture_format, save
    from pynn_adapter.demo import networks
    from pynn_adapter.demo.picture import draw

    picture_format(output_path(out))
    sim = import_module("pyNN.hardware")
    inputs = networks.INPUT_RATES_HZ
    rates = np.empty((len(inputs), trials))
    for point, trial in with_progress(list(product(range(len(inputs)), range(trials))), "Running"):
        sim.setup(timestep=0.1, station=station, rng_seed=seed + trial)
        cells = networks.build_network(sim, inputs[point], seed + trial)
        sim.run(networks.DURATION_MS)
        rates[point, trial] = cells.mean_spike_count() / networks.DURATION_MS * 1000
        if inputs[point] == _RASTER_RATE_HZ and trial == 0:
            trains = cells.get_data().segments[0].spiketrains

    sim.setup(timestep=0.1, station=station, rng_seed=seed)
    neighbours = networks.build_neighbours(sim, _NEIGHBOURS, seed)
    # The placer would pick the best circuits, from all over the chip.
    neighbours.pin(neighbours.get_placement().min() + np.arange(_NEIGHBOURS))
    if not sim.get_report().fits:
        neighbours.pin(None)
    sim.run(networks.DURATION_MS)
    membranes, places = neighbours.get_data("v"), neighbours.get_placement()
    sim.end()

    where = membranes.annotations["station"]
    print(f"The network of Brüderle et al. 2009 on {where}: {trials} × 5 s at each rate.")
    print("Its neuron parameters are PyHAL's choice, inside the paper's Table 1.\n")
    print("input (Hz)  output (Hz)  s.d.")
    for rate, outputs in zip(inputs, rates, strict=True):
        print(f"{rate:10.1f}  {outputs.mean():11.2f}  {outputs.std():4.2f}")
    signal = membranes.segments[0].analogsignals[0]
    save(draw(where, rates, _RASTER_RATE_HZ, trains, signal, places), out)
    print(f"\nThe picture is in {out}")
