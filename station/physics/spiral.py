"""Eddy viscosity of the friction layer from a wind spiral (Zhao). A wind is the complex number u + iv."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from station.physics.common import GRAVITY, FloatArray, NoResult

Winds = NDArray[np.complex128]

LAPSE_RATES = (0.0098, 0.007, 0.006)  # K/m: dry, and the two moist rates that the paper tries
_FEWEST_LEVELS = 3


@dataclass(frozen=True)
class SpiralFit:
    """K in m²/s, and the line ln|W - W_free|² = intercept + slope z that gives it."""

    k: float
    r2: float
    slope: float
    intercept: float


def frictionless_wind(
    z: FloatArray,
    geostrophic: complex,
    f: float,
    thermal_wind: complex = 0,
    tendency: complex | Winds = 0,
) -> Winds:
    """Return W_free(z): Ekman's W_g (32), plus Laikhtman's thermal wind (31), plus Zhao's (i/f) dW_g/dt (27)."""
    return geostrophic + thermal_wind * z.astype(complex) + 1j / f * tendency


def advected_tendency(local: complex, wind: Winds, along_x: complex, along_y: complex) -> Winds:
    """Return dW_g/dt = ∂W_g/∂t + u ∂W_g/∂x + v ∂W_g/∂y, for a curved pressure field (28) to (30)."""
    return local + wind.real * along_x + wind.imag * along_y


def _line(z: FloatArray, y: FloatArray) -> tuple[float, float, float]:
    """Return the least-squares slope, intercept and sum of squared residuals."""
    if len(np.unique(z)) < _FEWEST_LEVELS:
        raise NoResult("too few levels")
    slope = float(((z - z.mean()) * y).sum() / ((z - z.mean()) ** 2).sum())
    intercept = float(y.mean() - slope * z.mean())
    return slope, intercept, float(((y - intercept - slope * z) ** 2).sum())


def fit_log_deficit(z: FloatArray, log_deficit: FloatArray, f: float) -> SpiralFit:
    """Return K = 2|f| / (∂ ln|W - W_free|² / ∂z)² (26), from a straight line."""
    slope, intercept, residual = _line(z, log_deficit)
    if slope * np.ptp(z) > -1e-9:
        raise NoResult("the wind's deficit does not fall with height")
    return SpiralFit(2 * abs(f) / slope**2, 1 - residual / (len(z) * float(log_deficit.var())), slope, intercept)


def eddy_viscosity(z: FloatArray, deficit: Winds, f: float) -> SpiralFit:
    """Fit (26) to the deficit W - W_free; levels without any are left out."""
    some = np.abs(deficit) > 0
    return fit_log_deficit(z[some], 2 * np.log(np.abs(deficit[some])), f)


def two_layers(z: FloatArray, deficit: Winds, f: float) -> tuple[float, SpiralFit, SpiralFit]:
    """Return the height at which two lines, sharing that level, fit best, and the fits below and above it."""
    heights = np.unique(z[np.abs(deficit) > 0])[_FEWEST_LEVELS - 1 : 1 - _FEWEST_LEVELS]
    if not len(heights):
        raise NoResult("too few levels")
    z, y = z[np.abs(deficit) > 0], 2 * np.log(np.abs(deficit[np.abs(deficit) > 0]))
    split = min(heights.tolist(), key=lambda h: _line(z[z <= h], y[z <= h])[2] + _line(z[z >= h], y[z >= h])[2])
    return split, fit_log_deficit(z[z <= split], y[z <= split], f), fit_log_deficit(z[z >= split], y[z >= split], f)


def averaged_viscosity(z: FloatArray, deficits: Winds, f: float, way: int) -> float:
    """Return K for many profiles, one to a row, by one of the first three ways of the paper's table 1.

    They average (1) the winds, (2) the squared deficits or (3) their logarithms. The fourth is the mean of the Ks.
    """
    squared = np.maximum(np.abs(deficits) ** 2, 1e-12)
    if way == 3:
        return fit_log_deficit(z, np.log(squared).mean(axis=0), f).k
    return eddy_viscosity(z, deficits.mean(axis=0) if way == 1 else np.sqrt(squared.mean(axis=0)) + 0j, f).k


def lapse_rate(z: FloatArray, temperature: FloatArray) -> float:
    """Return γ = -∂T/∂z in K/m, from a straight line."""
    return -_line(z, temperature)[0]


def layer_richardson(z: FloatArray, wind: Winds, temperature: FloatArray) -> list[float]:
    """Return Ri = (g/T)(γ_ref - γ) / |∂W/∂z|² across a layer for each of `LAPSE_RATES` (38, 39); T in kelvin."""
    shear = abs(wind[-1] - wind[0]) / (z[-1] - z[0])
    if not shear:
        raise NoResult("no shear")
    gamma = lapse_rate(z, temperature)
    return [float(GRAVITY / temperature.mean() * (reference - gamma) / shear**2) for reference in LAPSE_RATES]


def stability_correlations(k: Sequence[float], gamma: Sequence[float], speed: Sequence[float]) -> tuple[float, float]:
    """Return the correlation of K with γ (34), and of K/u with γ/u² (36)."""
    if len(k) < 3 or not np.ptp(k) or not np.ptp(gamma):
        return math.nan, math.nan
    u = np.array(speed)
    return float(np.corrcoef(k, gamma)[0, 1]), float(np.corrcoef(k / u, gamma / u**2)[0, 1])
