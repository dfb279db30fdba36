"""Constants and types that every subject shares."""

import math

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
BoolArray = NDArray[np.bool_]

KARMAN = 0.4
GRAVITY = 9.81  # m/s²
DRY_LAPSE_RATE = 0.0098  # K/m
ZERO_CELSIUS = 273.15  # K
EARTH_ROTATION = 7.2921e-5  # rad/s


class NoResult(ValueError):
    """The method has no answer for these inputs; the message is the reason."""


def coriolis(latitude_deg: float) -> float:
    """Return f = 2Ω sin(latitude) in 1/s, negative in the south; not applicable within 5° of the equator."""
    if abs(latitude_deg) < 5:
        raise NoResult("not applicable within 5 degrees of the equator")
    return 2 * EARTH_ROTATION * math.sin(math.radians(latitude_deg))
