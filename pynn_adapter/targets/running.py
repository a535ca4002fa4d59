"""One run of a script on one target, in this process."""

from contextlib import ExitStack
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from pyhal.errors import MappingError, PyHALError
from pyhal.outcome import Failure, Outcome
from pyhal.supervision import Supervisor, supervised_by
from pynn_adapter.scripts import Script, describe_failure
from pynn_adapter.targets.bridge import Bridge, ChipBridge, SimulatorBridge
from pynn_adapter.targets.harvest import Harvest
from pynn_adapter.targets.imports import redirected
from pynn_adapter.targets.names import admit_target, simulator_name
from pynn_adapter.targets.replay import Replays
from pynn_adapter.targets.seeds import Seeds
from pynn_adapter.targets.simulators import load_simulator
from pynn_adapter.targets.steward import Steward

# It translates the networks that a simulator replays.
_PLAIN_CHIP = "emulator:ideal"


def run_script(
    script: Script,
    target: str | None = None,
    seed: int | None = None,
    *,
    same_input: bool = False,
    keep: bool = True,
    windows: bool = False,
    realised_on: str | None = None,
    observer: Supervisor | None = None,
) -> Outcome:
    """A failing script is part of the outcome; only a bad target or seed raises.

    ``target`` is a station or a simulator; without one the script's own station holds. With
    ``same_input`` the chip gets the very Poisson trains that simulators get for this seed. Without
    ``keep``, recordings are left to the script. With ``realised_on``, a simulator gets the weights
    and delays that this station realises.
    """
    seeds, harvest = Seeds(seed), Harvest() if keep else None
    name = simulator_name(target)
    simulator = load_simulator(name) if name else None
    if target is not None:
        admit_target(target)
    replays = Replays(simulator, realised=realised_on is not None) if simulator else None
    station = (realised_on or _PLAIN_CHIP) if simulator else target
    steward = Steward(station, seeds, harvest, replays)
    steward.observer = observer or steward.observer
    chip = import_module("pynn_adapter.hardware")

    with ExitStack() as stack:

        @cache
        def backend() -> Any:
            bridge: Bridge
            if simulator and realised_on is None:
                bridge = SimulatorBridge(simulator, seeds, harvest)
            elif same_input:
                bridge = ChipBridge(chip)
            else:
                return chip
            stack.callback(bridge.finish)
            return bridge.module()

        if simulator:
            stack.callback(simulator.release)
        stack.enter_context(supervised_by(steward))
        stack.enter_context(redirected(script, backend))
        stack.callback(steward.close_all)
        with seeds.everywhere():
            names, error = script.execute(windows=windows)
    recorded = harvest.recorded() if harvest else ()
    failure = failure_of(error, script.path) if error else None
    return Outcome(recorded, steward.findings(), failure, names, steward.provenance)


def failure_of(error: BaseException, script: Path) -> Failure:
    text, origin = describe_failure(error, script)
    if isinstance(error, MappingError):
        return Failure("refused", str(error))
    return Failure("failed", str(error) if isinstance(error, PyHALError) else text, origin)
