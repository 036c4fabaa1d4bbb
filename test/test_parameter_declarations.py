import pytest

from tsf_ros import AttitudeEstimator, ParameterError


@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [
        ("declination", 1, 1.0),
        ("gyro_noise_density", "1e-3", 0.001),
        ("update_iterations", 3.0, 3),
        ("propagation", "Unscented", "unscented"),
        ("initial_orientation", [0, 0, 0, 1], (0.0, 0.0, 0.0, 1.0)),
    ],
)
def test_values_take_the_declared_type(name, value, expected):
    found = getattr(AttitudeEstimator(**{name: value}).parameters, name)
    assert (found, type(found)) == (expected, type(expected))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("declination", 13),
        ("declination", float("nan")),
        ("declination", True),
        ("use_mag", 1),
        ("update_iterations", 1.5),
        ("propagation", "euler"),
        ("initial_orientation", [0, 0, 1]),
        ("initial_orientation", [0, 0, 0, 0]),
    ],
)
def test_a_bad_value_gets_one_line_with_its_name(name, value):
    with pytest.raises(ParameterError, match=rf"\Aparameter {name} must be .*\Z"):
        AttitudeEstimator(**{name: value})


def test_a_typo_gets_the_nearest_name():
    with pytest.raises(ParameterError, match="did you mean declination"):
        AttitudeEstimator(declinaton=0.1)
