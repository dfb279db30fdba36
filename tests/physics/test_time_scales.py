import math

import numpy as np
import pytest
from scipy.signal import lfilter

from station.physics import NoResult, time_scales
from station.physics.fluctuations import Fluctuations, covariance


def markov(rng, time_scale, size=36000, interval=0.05):
    memory = math.exp(-interval / time_scale)
    return lfilter([math.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=size + 5000))[5000:]


@pytest.mark.parametrize("mixture", [[(1, 0.5)], [(1, 2)], [(1, 10)], [(0.6, 1), (0.4, 15)], [(0.5, 0.5), (0.5, 5)]])
@pytest.mark.parametrize("gaps", [False, True])
def test_known_time_scales_come_back(mixture, gaps):
    rng, found = np.random.default_rng(1), []
    for _ in range(48):
        series = sum(math.sqrt(weight) * markov(rng, time) for weight, time in mixture)
        if gaps:
            series[rng.random(len(series)) < 0.08] = np.nan
        found.append(time_scales.fit_exponentials(Fluctuations(series).autocorrelation, 0.05).time_scale)
    assert np.mean(found) == pytest.approx(sum(weight * time for weight, time in mixture), rel=0.15)


@pytest.mark.parametrize(("degrees", "ratio"), [(5, 4.67960), (20, 1.17118), (45, 0.48642)])
def test_lagrangian_ratio(degrees, ratio):
    assert time_scales.lagrangian_ratio(math.radians(degrees)) == pytest.approx(ratio, abs=1e-5)


def test_direction_spread_is_capped():
    assert time_scales.lagrangian_ratio(math.radians(89)) == time_scales.lagrangian_ratio(math.radians(60))


def test_white_noise_has_no_time_scale():
    with pytest.raises(NoResult, match="faster than the sampling"):
        time_scales.fit_exponentials(np.array([1, -0.01, 0.02, 0, 0]), 0.05)


def test_autocorrelation_is_the_direct_sum():
    series = markov(np.random.default_rng(2), 1, 3000)
    anomaly = series - series.mean()
    direct = [np.mean(anomaly[lag:] * anomaly[: 3000 - lag]) / anomaly.var() for lag in (0, 7, 1000)]
    np.testing.assert_allclose(Fluctuations(series).autocorrelation[[0, 7, 1000]], direct, atol=1e-12)


def test_covariance_uses_the_samples_in_common():
    first, second = np.random.default_rng(3).normal(size=(2, 500)).cumsum(axis=1)
    expected = np.cov(first[50:-30], second[50:-30], bias=True)[0, 1]
    first[:50] = second[-30:] = np.nan
    assert covariance(Fluctuations(first), Fluctuations(second)) == pytest.approx(expected)
