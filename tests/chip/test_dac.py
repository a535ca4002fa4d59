import numpy as np
import pytest

from pyhal.chip import dac


@pytest.mark.parametrize(
    ("current", "inverted", "code"),
    [
        (1.5, False, 614),
        (1.0, False, 409),
        (1.0, True, 613),
        (0.2, False, 81),
        (0.35336, True, 878),
    ],
    ids=["drviout", "drvifall", "drvirise", "icb", "ileak"],
)
def test_the_codes_of_the_labs_software(current, inverted, code):
    assert dac.code_below(current, inverted=inverted) == code


def test_full_scale_and_step():
    assert dac.value_of(np.array([1, 1023])) == pytest.approx([0.002441, 2.4976], rel=2e-4)


@pytest.mark.parametrize("convert", [dac.code_below, dac.nearest_code])
def test_codes_clip(convert):
    assert convert([-1.0, 9.0]).tolist() == [0, 1023]
    assert convert([-1.0, 9.0], inverted=True).tolist() == [1023, 0]


@pytest.mark.parametrize("inverted", [False, True])
def test_the_nearest_code_is_within_half_a_step(inverted):
    wanted = np.linspace(0, 2.49, 5000)
    got = dac.value_of(dac.nearest_code(wanted, inverted=inverted), inverted=inverted)
    assert np.abs(got - wanted).max() <= dac.STEP / 2
    lowest = dac.nearest_code(0.0, inverted=inverted, lowest=8)
    assert dac.value_of(lowest, inverted=inverted) == 8 * dac.STEP
