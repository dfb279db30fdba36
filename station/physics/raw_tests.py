"""Tests of a raw series for instrument trouble (Vickers & Mahrt 1997). They flag and remove nothing."""

import numpy as np

from station.physics.common import FloatArray
from station.physics.fluctuations import dot

SPIKE_SHARE = 0.01
_STRETCH = 1000  # samples
_BINS = 100
_EMPTY_SHARE = 0.7
_DROPOUT_SHARE = 0.1
_EXTREME_DROPOUT_SHARE = 0.06


def histogram_tests(series: FloatArray) -> tuple[bool, bool] | None:
    """Return whether a series without gaps fails the resolution and the drop-out test; None if it is too short.

    Each stretch of 1000 samples goes into 100 bins over its range or 7σ, whichever is less. Resolution fails if
    on average over 70 % of the bins are empty. A drop-out is a stay in one bin for 10 % of a stretch, or 6 % in
    the outer tenths of the bins.
    """
    stretches = series[: len(series) // _STRETCH * _STRETCH].reshape(-1, _STRETCH)
    if not len(stretches):
        return None
    centred = stretches.astype(np.float32)
    centred -= centred.mean(axis=1, keepdims=True)
    reach = 3.5 * np.sqrt(np.einsum("ij,ij->i", centred, centred) / _STRETCH)
    low, high = np.maximum(centred.min(axis=1), -reach), np.minimum(centred.max(axis=1), reach)
    centred -= low[:, None]
    centred *= (_BINS / np.maximum(high - low, 1e-30))[:, None]
    bins = np.clip(centred, 0, _BINS - 1, out=centred).astype(np.uint8)
    filled = np.count_nonzero(np.bincount((bins + _BINS * np.arange(len(bins))[:, None]).ravel()))
    moves = np.ones(bins.shape, bool)
    moves[:, 1:] = bins[:, 1:] != bins[:, :-1]
    tens = np.flatnonzero(~moves.reshape(-1, 10).any(axis=1))  # a long stay has whole tens of samples without a move
    dropout = False
    if len(tens):
        arrivals = np.flatnonzero(moves)
        stays, where = np.diff(arrivals, append=bins.size) / _STRETCH, bins.ravel()[arrivals]
        extreme = (where < _BINS // 10) | (where >= _BINS - _BINS // 10)
        dropout = bool((stays > np.where(extreme, _EXTREME_DROPOUT_SHARE, _DROPOUT_SHARE)).any())
    return bool(1 - filled / (_BINS * len(bins)) > _EMPTY_SHARE), dropout


def fails_higher_moments(series: FloatArray) -> bool:
    """Return whether a series without gaps, once detrended, has skewness outside ±2 or kurtosis outside 1 to 8."""
    ramp: FloatArray = np.linspace(-1, 1, len(series))
    anomaly = series - series.mean()
    anomaly -= ramp * (dot(ramp, anomaly) / dot(ramp, ramp))
    squares = anomaly * anomaly
    variance = float(squares.mean())
    if variance <= 0:
        return True
    skewness, kurtosis = dot(squares, anomaly) / variance**1.5, dot(squares, squares) / variance**2
    return abs(skewness / len(series)) > 2 or not 1 <= kurtosis / len(series) <= 8
