"""Binned spectra and cospectra, and the dissipation rate."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from station.physics.common import FloatArray, NoResult
from station.physics.eddy_flux import Flux
from station.physics.fluctuations import Fluctuations, IndexArray

BINS_PER_DECADE = 5
_KOLMOGOROV = 0.55  # for the along-wind component
_INERTIAL_SLOPES = (-2.3, -1.1)


@dataclass(frozen=True)
class Bins:
    """Logarithmic bins with the same centres for every window. The lowest takes all that is slower."""

    centres: FloatArray
    widths: FloatArray  # over the centre
    starts: IndexArray

    def _shares(self, terms: FloatArray, padded: int, count: int) -> FloatArray:
        sums = 2 * np.add.reduceat(terms, self.starts)
        sums[0] -= terms[0]
        sums[-1] -= terms[-1]
        return sums / (padded * count)

    def variance(self, series: Fluctuations) -> FloatArray:
        """Return each bin's part of the variance."""
        return self._shares(series.power, series.padded_length, series.count)

    def covariance(self, flux: Flux) -> FloatArray:
        """Return each bin's part of the covariance, at the flux's lag."""
        w, other = flux.cross.w, flux.cross.other
        spectrum = flux.cross.spectrum * _phase(w.padded_length, flux.lag) if flux.lag else flux.cross.spectrum
        return self._shares(spectrum.real, w.padded_length, min(w.count, other.count))


@lru_cache(maxsize=8)
def _phase(padded: int, lag: int) -> np.ndarray:
    return np.exp(2j * np.pi * lag / padded * np.arange(padded // 2 + 1))


def log_bins(padded: int, rate_hz: float, seconds: float) -> Bins:
    """Return bins from about 2 / `seconds` to the Nyquist frequency, for a transform of this length."""
    step = rate_hz / padded
    powers = np.arange(
        math.ceil(BINS_PER_DECADE * math.log10(2 / seconds)),
        math.floor(BINS_PER_DECADE * math.log10(rate_hz / 2) + 0.25) + 1,
    )
    starts = np.ceil(10 ** ((powers - 0.5) / BINS_PER_DECADE) / step).astype(np.intp)
    starts[:1] = 0
    widths = np.diff(starts, append=padded // 2 + 1) * step
    centres = 10 ** (powers / BINS_PER_DECADE)
    return Bins(centres[widths > 0], (widths / centres)[widths > 0], starts[widths > 0])


def dissipation_rate(u: Fluctuations, rate_hz: float, z: float, path: float) -> float:
    """Return ε in m²/s³ from S(f) = 0.55 (U ε / 2π)^(2/3) f^(-5/3).

    The band runs from f z / U = 0.5 to where aliasing or averaging along the sonic's path begins.
    """
    step = rate_hz / u.padded_length
    low, high = 0.5 * u.mean / z, min(rate_hz / 4, u.mean / (4 * path))
    first, stop = max(1, math.ceil(low / step)), math.floor(high / step)
    if high < 1.5 * low or stop - first < 40:
        raise NoResult("the inertial subrange is not resolved")
    frequency = np.arange(first, stop) * step
    flattened = 2 * u.power[first:stop] / (rate_hz * u.count) * frequency * np.cbrt(frequency) ** 2
    half = len(frequency) // 2
    rise = math.log(flattened[half:].mean() / flattened[:half].mean()) if flattened.all() else math.inf
    slope = rise / math.log(frequency[half:].mean() / frequency[:half].mean()) - 5 / 3
    if not _INERTIAL_SLOPES[0] < slope < _INERTIAL_SLOPES[1]:
        raise NoResult("the spectrum does not fall as -5/3")
    return 2 * math.pi / u.mean * float(flattened.mean() / _KOLMOGOROV) ** 1.5
