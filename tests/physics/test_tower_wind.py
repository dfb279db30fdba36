import math

import numpy as np
import pytest

from station.physics import tower_wind
from station.physics.tower_wind import MODELS, TowerLayer

Z = np.array([20.0, 50, 120])
CASES = {"neutral": (math.inf, 0.0, 564.65), "stable": (200, 0.01, 364.16), "unstable": (-100, -0.01, 1004.45)}


def layer(stability, f=7.7e-5, **options):
    length, gradient, _ = CASES[stability]
    return TowerLayer(0.5, 0.61, f, length, 300, gradient, geostrophic_speed=10, depth=800, **options)


@pytest.mark.parametrize("f", [7.7e-5, -7.7e-5])
@pytest.mark.parametrize(
    ("stability", "model", "speeds"),
    [
        ("neutral", "blackadar_neutral", [4.6174, 6.1442, 8.0789]),
        ("neutral", "yokoyama_neutral", [4.4148, 5.6331, 6.8858]),
        ("stable", "yokoyama_stable", [4.9306, 6.9070, 9.7348]),
        ("stable", "yamamoto_stable", [5.1638, 7.4158, 10.9038]),
        ("stable", "blackadar_stable", [4.7120, 6.6326, 9.9624]),
        ("unstable", "yamamoto_unstable", [4.4573, 5.7578, 7.2295]),
        ("unstable", "estoque", [4.5941, 6.0559, 7.8095]),
    ],
)
def test_check_values(stability, model, speeds, f):
    assert (layer(stability, f).stability, round(layer(stability, f).y, 2)) == (stability, CASES[stability][2])
    np.testing.assert_allclose(
        tower_wind.wind_profile(MODELS[stability][model], layer(stability, f), Z), speeds, atol=1e-4
    )


@pytest.mark.parametrize(
    ("stability", "closed", "shear"),
    [
        ("neutral", tower_wind.blackadar_neutral_wind, tower_wind.blackadar_neutral_shear),
        ("neutral", tower_wind.yokoyama_wind, tower_wind.yokoyama_shear),
        ("stable", tower_wind.yokoyama_wind, tower_wind.yokoyama_shear),
    ],
)
def test_closed_forms_agree_with_quadrature(stability, closed, shear):
    np.testing.assert_allclose(
        closed(layer(stability), Z), tower_wind.wind_profile(shear, layer(stability), Z), rtol=1e-9
    )


def test_no_wind_below_z0_or_above_y():
    speeds = tower_wind.wind_profile(tower_wind.yokoyama_shear, layer("stable"), np.array([0.5, 100, 365]))
    assert np.isnan(speeds).tolist() == [True, False, True]
    assert TowerLayer(0.5, 0.61, 7.7e-5, 50).y == pytest.approx(67, abs=0.5)


def test_a_local_obukhov_length_adds_shear_aloft():
    local = tower_wind.wind_profile(tower_wind.yokoyama_shear, layer("stable", local_length_exponent=1.25), Z)
    assert (np.diff(local - tower_wind.yokoyama_wind(layer("stable"), Z)) > 0).all()
