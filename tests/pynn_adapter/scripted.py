"""What the tests of scripts on targets share."""

import textwrap
from pathlib import Path

from pynn_adapter.scripts import Script
from pynn_adapter.targets.names import SIMULATORS, is_installed
from pynn_adapter.targets.running import run_script
from tests.reference_data import ROOT, unavailable

EXAMPLES = ROOT / "examples"


def need(*targets):
    for target in SIMULATORS.keys() & set(targets):
        if not is_installed(target):
            unavailable(f"{SIMULATORS[target]} is not installed; the extra {target!r} has it")


def written(text, name="script.py"):
    """In the present folder."""
    Path(name).write_text(textwrap.dedent(text).lstrip(), encoding="utf-8")
    return Path(name)


def attempt(text, target, seed=1, dialect=None, arguments=(), **options):
    need(target)
    path = text if isinstance(text, Path) else written(text)
    return run_script(Script.load(path, arguments, dialect), target, seed, **options)


def ran(*arguments, **options):
    outcome = attempt(*arguments, **options)
    assert outcome.failure is None, str(outcome.failure)
    return outcome
