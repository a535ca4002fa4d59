import subprocess
import sys

import pytest


@pytest.fixture
def pyhal_command(tmp_path):
    def run(*arguments):
        command = [sys.executable, "-m", "pyhal", *map(str, arguments)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
        assert "Traceback" not in done.stderr, done.stderr
        return done

    return run
