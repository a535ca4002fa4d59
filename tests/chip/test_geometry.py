import numpy as np
import pytest

from pyhal.chip.geometry import feedback_driver, output_pin, voltage_group
from pyhal.chip.timing import cycles_to, input_horizon


@pytest.mark.parametrize(
    ("driver", "neurons"),
    {
        0: [0, 193],
        1: [1, 192],
        191: [191, 382],
        256: [1, 192],
        257: [0, 193],
        447: [190, 383],
    }.items(),
)
def test_the_two_neurons_that_a_driver_can_hear(driver, neurons):
    assert (
        np.flatnonzero(feedback_driver(np.arange(384), driver // 256) == driver).tolist() == neurons
    )


def test_voltage_groups():
    assert voltage_group(np.array([0, 1, 190, 191, 192, 383])).tolist() == [0, 1, 0, 1, 2, 3]


def test_output_pins():
    assert output_pin(np.array([0, 3, 4, 191, 192, 197, 383])).tolist() == [0, 3, 0, 3, 4, 5, 7]


def test_a_started_cycle_counts_whole():
    assert [cycles_to(time) for time in (0, 1, 32, 33)] == [0, 1, 1, 2]
    assert [input_horizon(time) for time in (320, 321, 352)] == [0, 32, 32]
