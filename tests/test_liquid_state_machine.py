import numpy as np
import pytest
from matplotlib.image import imread

from pynn_adapter.scripts import Script
from tests.reference_data import ROOT


@pytest.mark.filterwarnings("error::pyhal.errors.MappingWarning")
def test_the_liquid_beats_chance_on_held_out_trials(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names, error = Script.load(ROOT / "examples" / "liquid_state_machine.py").execute()
    assert error is None
    scores, printed = names["scores"], capsys.readouterr().out
    assert scores["liquid"] > 0.8
    for name in ("liquid", "input alone"):
        assert f"{name}: {100 * scores[name]:.0f} %" in printed
    # A read-out that had seen its test trials would fit these as well.
    assert names["score"](np.random.default_rng(0).permutation(names["states"])) < 0.25
    assert not names["results"]._warnings()
    assert imread(tmp_path / "liquid_state_machine.png").std() > 0.05
