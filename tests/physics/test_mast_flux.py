import numpy as np
import pytest
from scipy.integrate import quad

from station.physics import NoResult, mast_flux
from station.physics.profiles import Profile
from station.physics.similarity import BUSINGER, DYER

Z = np.array([2.0, 4, 8])


def profiles(ustar, theta_star, functions=DYER, z0=0.03):
    """Integrate the gradient functions numerically, which shares nothing with the ψ functions under test."""
    kappa = functions.karman
    length = ustar**2 * 290 / (kappa * 9.81 * theta_star)
    wind = [quad(lambda s: ustar * functions.phi_m(s / length) / (kappa * s), z0, z)[0] for z in Z]
    theta = [290 + quad(lambda s: theta_star * functions.phi_h(s / length) / (kappa * s), 3, z)[0] for z in Z]
    return Profile(Z, np.array(wind)), Profile(Z, np.array(theta))


@pytest.mark.parametrize("functions", [DYER, BUSINGER])
@pytest.mark.parametrize(("ustar", "theta_star"), [(0.15, -0.8), (0.4, -0.2), (0.5, 0.001), (0.2, 0.1)])
def test_integrated_profiles_give_their_scales_back(functions, ustar, theta_star):
    scales = mast_flux.integrated_profile_scales(*profiles(ustar, theta_star, functions), 0.03, functions)
    assert (scales.ustar, scales.theta_star) == pytest.approx((ustar, theta_star), rel=1e-3)


@pytest.mark.parametrize(("ustar", "theta_star"), [(0.4, -0.2), (0.3, 0.08)])
@pytest.mark.parametrize("levels", [2, 3])
def test_miao_gives_them_back_within_the_error_of_log_differences(ustar, theta_star, levels):
    wind, theta = profiles(ustar, theta_star)
    scales = mast_flux.miao_scales(Profile(Z[:levels], wind.values[:levels]), theta, 0.03)
    assert (scales.ustar, scales.theta_star) == pytest.approx((ustar, theta_star), rel=0.03)


def test_noise_averages_out():
    rng, (wind, theta) = np.random.default_rng(0), profiles(0.4, -0.2)
    noisy = (
        (Profile(Z, wind.values + rng.normal(0, 0.05, 3)), Profile(Z, theta.values + rng.normal(0, 0.02, 3)))
        for _ in range(200)
    )
    fluxes = [mast_flux.integrated_profile_scales(*pair, 0.03).heat_flux for pair in noisy]
    assert np.mean(fluxes) == pytest.approx(0.08, rel=0.02)


def test_miaos_stable_length_is_where_the_papers_iteration_ends():
    wind, theta = profiles(0.2, 0.1)
    middle, shear = np.sqrt(Z[:-1] * Z[1:]), np.diff(wind.values)
    phi_2 = 1.0
    for _ in range(500):
        length = middle[1] / (mast_flux.gradient_richardson(wind, theta, 1) * phi_2)
        phi_2 = (1 + 5 * middle[0] / length) * shear[1] / shear[0]
    assert mast_flux.miao_scales(wind, theta, 0.03).obukhov_length == pytest.approx(length)


@pytest.mark.parametrize(
    ("wind", "theta", "reason"),
    [
        ([2, 2, 2], [290, 289, 288], "no shear"),
        ([1, 1.2, 1.4], [290, 292, 294], "0.2 or more"),
        ([2], [290], "too few"),
    ],
)
def test_reasons(wind, theta, reason):
    with pytest.raises(NoResult, match=reason):
        mast_flux.miao_scales(
            Profile(Z[: len(wind)], np.array(wind, float)), Profile(Z[: len(theta)], np.array(theta, float)), 0.03
        )


def test_no_root_is_a_reason():
    with pytest.raises(NoResult, match="too stable"):
        mast_flux.integrated_profile_scales(Profile(Z, np.array([0.3, 0.5, 1])), Profile(Z, 290 + Z), 0.03)


def test_neutral_roughness():
    assert mast_flux.neutral_roughness(Profile(Z, np.log(Z / 0.07))) == pytest.approx(0.07)
