import numpy as np
import pytest

from pyhal.chip.config import ROW_EXCITATORY, ROW_INHIBITORY, ChipConfig


def test_the_largest_codes_are_valid():
    config = ChipConfig()
    config.weights[:], config.drviout[:], config.vout[:] = 15, 1023, 1023
    config.validate()


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("weights", np.full((512, 192), 16), "weights must hold whole numbers from 0 to 15"),
        ("weights", np.zeros((192, 512), int), "weights has shape"),
        ("ileak", np.full(384, 1024), "ileak must hold whole numbers from 0 to 1023"),
        ("icb", np.full(384, -1), "icb must hold"),
        ("drviout", np.full(512, 1.5), "drviout must hold"),
        ("vm", float("nan"), "vm is nan"),
        ("vrest", -0.1, "vrest is -0.1"),
        ("irefdac", float("inf"), "irefdac is inf"),
        ("tsense", "150", "tsense is 150"),
    ],
)
def test_what_the_registers_cannot_hold(name, value, message):
    with pytest.raises(ValueError, match=message):
        ChipConfig(**{name: value}).validate()


def test_a_row_cannot_have_both_signs():
    config = ChipConfig()
    config.row_config[300] = ROW_EXCITATORY | ROW_INHIBITORY
    with pytest.raises(ValueError, match="driver 300 is both"):
        config.validate()


def test_configurations_compare_by_value_and_share_nothing():
    one, other = ChipConfig(), ChipConfig()
    assert one == other
    other.weights[511, 191] = 1
    assert one != other
    assert one != ChipConfig(vm=0.2)
