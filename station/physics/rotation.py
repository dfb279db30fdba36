"""Rotations from a sonic's axes into the mean flow. Each returns a 3 x 3 matrix to apply to (u, v, w)."""

import math

import numpy as np

from station.physics.common import FloatArray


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
