import socket
import sys

import pytest

from pyhal.cli import main


@pytest.fixture
def refusal(monkeypatch, capsys, tmp_path):
    def run(text, *options):
        (path := tmp_path / "script.py").write_text(text)
        monkeypatch.setattr(sys, "argv", ["pyhal", "explore", str(path), "--no-browser", *options])
        with pytest.raises(SystemExit, match="2"):
            main()
        printed = capsys.readouterr()
        assert not printed.out
        return printed.err

    return run


def test_bad_input_is_refused_before_anything_is_served(refusal):
    assert "script.py:2: SyntaxError" in refusal("a = 1\nb = = 2\n")
    assert "nowhere" in refusal("a = 1", "--on", "nowhere")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"cannot listen on port {port}" in refusal("a = 1", "--port", str(port))


def test_without_bokeh_the_extra_is_named(refusal, monkeypatch):
    monkeypatch.delitem(sys.modules, "pynn_adapter.explore.server", raising=False)
    monkeypatch.setitem(sys.modules, "bokeh.resources", None)
    assert "pip install '.[explore]'" in refusal("a = 1")
