import json
import shutil

import pytest
from typer.testing import CliRunner

from pyhal.cli import build_app
from tests.calibrating.small_chip import STATION


def _calibrate(*arguments):
    words = ["calibrate", *map(str, arguments), "--json"]
    done = CliRunner().invoke(build_app(), words, catch_exceptions=False)
    outcome = json.loads(done.stdout)
    assert done.exit_code == (not outcome["holds"])
    return outcome


@pytest.fixture
def calibrate():
    return _calibrate


@pytest.fixture(scope="session")
def _calibrated_home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("calibrated")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYHAL_HOME", str(folder))
        # Such a station can do no more than a real board.
        return folder, _calibrate(f"{STATION}&trials=1")


@pytest.fixture
def outcome(_calibrated_home, home):
    """Of a whole calibration, whose files are in this test's own settings."""
    folder, made = _calibrated_home
    shutil.copytree(folder, home, dirs_exist_ok=True)
    return made | {name: made[name].replace(str(folder), str(home)) for name in ("file", "report")}
