"""Monin-Obukhov scales and the flux-profile functions."""

import math
from dataclasses import dataclass

import numpy as np

from station.physics.common import GRAVITY, KARMAN, FloatArray, NoResult


def friction_velocity(cov_u_w: float, cov_v_w: float) -> float:
    """Return u* = (u'w'² + v'w'²)^¼."""
    return math.sqrt(math.hypot(cov_u_w, cov_v_w))


def temperature_scale(heat_flux: float, ustar: float) -> float:
    """Return θ* = -w'θ' / u*, negative when the surface heats the air."""
    if ustar <= 0:
        raise NoResult("no stress")
    return -heat_flux / ustar


def obukhov_length(ustar: float, heat_flux: float, temperature: float) -> float:
    """Return L = -u*³ T / (κ g w'Ts'), infinite without a heat flux. T is in kelvin."""
    if ustar <= 0:
        raise NoResult("no stress")
    return -(ustar**3) * temperature / (KARMAN * GRAVITY * heat_flux) if heat_flux else math.inf


@dataclass(frozen=True)
class UniversalFunctions:
    """φ_m = (1 - γ_m ζ)^-¼ and φ_h = Pr (1 - γ_h ζ)^-½ when unstable; 1 + βζ and Pr + βζ when stable."""

    karman: float
    gamma_m: float
    gamma_h: float
    beta: float
    prandtl: float

    def phi_m(self, zeta: float) -> float:
        return 1 + self.beta * zeta if zeta >= 0 else (1 - self.gamma_m * zeta) ** -0.25

    def phi_h(self, zeta: float) -> float:
        return self.prandtl + self.beta * zeta if zeta >= 0 else self.prandtl * (1 - self.gamma_h * zeta) ** -0.5

    def psi_m(self, zeta: float) -> float:
        """Return the integral of (1 - φ_m) / ζ (Miao et al., 15)."""
        return -self.beta * zeta if zeta >= 0 else float(self.psi_m_unstable(zeta))

    def psi_m_unstable(self, zeta: float | FloatArray) -> FloatArray:
        x = (1 - self.gamma_m * zeta) ** 0.25
        return np.log((1 + x * x) * (1 + x) ** 2 / 8) - 2 * np.arctan(x) + math.pi / 2

    def psi_h(self, zeta: float) -> float:
        """Return the integral of (Pr - φ_h) / ζ."""
        if zeta >= 0:
            return -self.beta * zeta
        return 2 * self.prandtl * math.log((1 + math.sqrt(1 - self.gamma_h * zeta)) / 2)

    def wind_step(self, lower: float, upper: float, inverse_length: float) -> float:
        """Return ΔU / u* between two heights, given 1 / L."""
        stability = self.psi_m(upper * inverse_length) - self.psi_m(lower * inverse_length)
        return (math.log(upper / lower) - stability) / self.karman

    def temperature_step(self, lower: float, upper: float, inverse_length: float) -> float:
        """Return Δθ / θ* between two heights, given 1 / L."""
        stability = self.psi_h(upper * inverse_length) - self.psi_h(lower * inverse_length)
        return (self.prandtl * math.log(upper / lower) - stability) / self.karman


DYER = UniversalFunctions(KARMAN, 16, 16, 5, 1)
BUSINGER = UniversalFunctions(0.35, 15, 9, 5, 0.74)  # as Zhu & Xu give them, (34) to (37)
