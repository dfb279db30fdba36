"""Rotations from a sonic's axes into the mean flow. Each returns a 3 x 3 matrix to apply to (u, v, w)."""

import math

import numpy as np

from station.physics.common import FloatArray, NoResult


def yaw_rotation(mean_wind: FloatArray) -> FloatArray:
    """Return the turn about the vertical that zeroes mean v."""
    yaw = math.atan2(mean_wind[1], mean_wind[0])
    return np.array([[math.cos(yaw), math.sin(yaw), 0], [-math.sin(yaw), math.cos(yaw), 0], [0, 0, 1]])


def pitch_angle(mean_wind: FloatArray) -> float:
    """Return the mean wind's angle above the sonic's horizontal plane, in radians."""
    return math.atan2(mean_wind[2], math.hypot(mean_wind[0], mean_wind[1]))


def double_rotation(mean_wind: FloatArray) -> FloatArray:
    """Return the yaw and pitch that zero mean v and mean w."""
    pitch = pitch_angle(mean_wind)
    tilt = np.array([[math.cos(pitch), 0, math.sin(pitch)], [0, 1, 0], [-math.sin(pitch), 0, math.cos(pitch)]])
    return tilt @ yaw_rotation(mean_wind)


def fit_plane(mean_winds: FloatArray) -> tuple[float, float, float]:
    """Return b0, b1, b2 of w = b0 + b1 u + b2 v, from many windows' mean (u, v, w) (Wilczak et al. 2001)."""
    design = np.column_stack([np.ones(len(mean_winds)), mean_winds[:, :2]])
    (b0, b1, b2), _, _, singular = np.linalg.lstsq(design, mean_winds[:, 2])
    if len(singular) < 3 or singular[-1] < 1e-3 * singular[0]:
        raise NoResult("the winds are too alike to span a plane")
    return float(b0), float(b1), float(b2)


def plane_rotation(b1: float, b2: float) -> FloatArray:
    """Return the tilt that makes the plane with these slopes horizontal."""
    normal = np.array([-b1, -b2, 1]) / math.hypot(b1, b2, 1)
    across = np.array([0, 1, b2]) / math.hypot(1, b2)
    return np.array([np.cross(across, normal), across, normal])


def planar_rotation(plane: FloatArray, mean_wind: FloatArray) -> FloatArray:
    """Return a plane's tilt followed by the yaw that zeroes mean v."""
    return yaw_rotation(plane @ mean_wind) @ plane
