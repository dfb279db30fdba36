import numpy as np
import pytest

from station.physics import NoResult, roughness
from station.physics.similarity import DYER


def windows(displacement, z0, noise, size=300, height=30):
    rng = np.random.default_rng(0)
    ustar, flux = rng.uniform(0.3, 0.9, size), rng.uniform(0.06, 0.3, size)
    zeta = -(height - displacement) * 0.4 * 9.81 * flux / (ustar**3 * 295)
    sigma = 0.95 * (0.02 - zeta) ** (-1 / 3) * flux / ustar * rng.lognormal(0, noise, size)
    speed = (
        ustar / 0.4 * (np.log((height - displacement) / z0) - DYER.psi_m_unstable(zeta)) * rng.lognormal(0, noise, size)
    )
    return roughness.Windows(speed, 0 * speed, ustar, flux, sigma**2, 0 * speed + 295, 1200 * flux, 0 * speed)


@pytest.mark.parametrize("method", ["paper", "robust"])
@pytest.mark.parametrize(("noise", "tolerance"), [(0, 0.01), (0.05, 0.08)])
def test_a_known_surface_comes_back(method, noise, tolerance):
    surface = roughness.fit_surface(windows(12, 0.8, noise).usable(method), 30, method)
    assert (surface.displacement, surface.roughness, surface.c1) == pytest.approx((12, 0.8, 0.95), rel=tolerance)
    assert surface.displacement_interval[0] <= 12.1
    assert surface.displacement_interval[1] >= 11.9
    assert not surface.doubts


def test_doubts():
    assert "top of the range" in roughness.fit_surface(windows(29, 0.01, 0), 30).doubts[0]
    assert "canopy" in roughness.fit_surface(windows(12, 0.8, 0), 30, canopy=13).doubts[0]
    assert "wider" in roughness.fit_surface(windows(12, 0.8, 0.6, size=12), 30).doubts[0]
    with pytest.raises(NoResult, match="too few windows"):
        roughness.fit_surface(windows(12, 0.8, 0, size=9), 30)
