"""Wind direction: where the wind comes from, in degrees clockwise from true north."""

import math

import numpy as np

from station.physics.common import FloatArray, NoResult

CALM = 0.01  # m/s, a sonic's resolution


def wind_direction(u: float, v: float, u_toward_deg: float = 90.0) -> float:
    """Return the direction of a wind given in right-handed axes whose +u points toward `u_toward_deg`."""
    if math.hypot(u, v) < CALM:
        raise NoResult("calm")
    return round(u_toward_deg + 180 - math.degrees(math.atan2(v, u)), 9) % 360


def wind_components(speed: FloatArray, direction_deg: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the components toward east and toward north."""
    angle = np.radians(direction_deg)
    return -speed * np.sin(angle), -speed * np.cos(angle)


def direction_spread(u: FloatArray, v: FloatArray) -> float:
    """Return the standard deviation of wind direction in radians, from components with u along the mean wind."""
    return float(np.arctan2(v.astype(np.float32), u.astype(np.float32)).std(dtype=np.float64))


def angle_between(first_deg: float, second_deg: float) -> float:
    """Return first - second, within ±180°."""
    return (first_deg - second_deg + 180) % 360 - 180


def in_sector(direction_deg: float, start_deg: float, end_deg: float) -> bool:
    """Return whether a direction lies clockwise from start to end; the sector may cross north."""
    return end_deg - start_deg >= 360 or (direction_deg - start_deg) % 360 <= (end_deg - start_deg) % 360
