import pytest

from tests.processes import python


@pytest.fixture
def pyhal_command(tmp_path):
    def run(*arguments):
        done = python("-m", "pyhal", *arguments, cwd=tmp_path)
        assert "Traceback" not in done.stderr, done.stderr
        return done

    return run
