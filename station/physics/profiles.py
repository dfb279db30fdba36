"""Mean quantities between the levels of a mast."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from station.physics.common import DRY_LAPSE_RATE, FloatArray, NoResult


def potential_temperature(temperature: float, z: float) -> float:
    """Return θ = T + 0.0098 z, in the unit of T."""
    return temperature + DRY_LAPSE_RATE * z


@dataclass(frozen=True)
class Profile:
    """Values at rising heights `z` above the displacement plane."""

    z: FloatArray
    values: FloatArray

    def __len__(self) -> int:
        return len(self.z)

    def _log_heights(self) -> FloatArray:
        if len(self) < 2:
            raise NoResult("too few mast levels")
        return np.log(self.z)

    def at(self, z: ArrayLike) -> FloatArray:
        """Return values interpolated in ln z; beyond the ends, the end layer continues."""
        known, wanted = self._log_heights(), np.log(z)
        layer = np.clip(np.searchsorted(known, wanted) - 1, 0, len(self) - 2)
        return self.values[layer] + (np.diff(self.values) / np.diff(known))[layer] * (wanted - known[layer])

    def gradient(self, z: ArrayLike) -> FloatArray:
        """Return ∂/∂z of a least-squares fit in ln z: quadratic from four levels, else linear."""
        known = self._log_heights()
        centre = known.mean()
        design = np.vander(known - centre, 3 if len(self) >= 4 else 2, increasing=True)
        _, slope, *curvature = np.linalg.lstsq(design, self.values - self.values[0])[0]
        return (slope + 2 * sum(curvature) * (np.log(z) - centre)) / np.asarray(z)
