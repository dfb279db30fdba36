import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from station.physics import NoResult, pumping, three_section
from station.physics.three_section import Flow, Sections, solve

SECTIONS = Sections(0.1)
CURVED = Flow((12, -3), 1e-4, (1e-5, -2e-5, 1.5e-5), (1e-4, -2e-4))


@pytest.mark.parametrize(
    ("cyclone", "scalars", "winds", "pumped"),
    [
        (True, (20.444, 16.974, 0.5777, 29.04, 1000), [-3.228, 5.815, -4.944, 9.058, -3.547, 17.021], (0.536, 0.515)),
        (
            False,
            (-20.444, -25.697, 0.7177, 28.76, 1260),
            [3.975, -7.243, 6.121, -11.301, 6.182, -23.574],
            (-0.413, -0.397),
        ),
    ],
)
def test_the_papers_vortex(cyclone, scalars, winds, pumped):
    def field(x, y):
        return solve(pumping.vortex(x, y, cyclone), SECTIONS)

    at = field(1e6, 0)
    assert (at.flow.geostrophic[1], at.flow.free_wind(0)[1], at.ustar, at.turning_deg, at.top) == pytest.approx(
        scalars, rel=1e-3
    )
    np.testing.assert_allclose(at.wind(np.array([10.0, 100, 500])).T.ravel(), winds, atol=1e-3)
    assert [100 * pumping.pumping(field, 1e6, 0, paper) for paper in (False, True)] == pytest.approx(pumped, abs=1e-3)
    inward = [abs(pumping.pumping(field, x, 0)) for x in (1e5, 1e4, 1e3, 300)]
    assert inward == sorted(inward, reverse=True)


@pytest.mark.parametrize("length", [math.inf, 150, -40])
def test_wind_and_stress_are_continuous(length):
    solution = solve(replace(CURVED, thermal_wind=(2e-3, -1e-3)), replace(SECTIONS, obukhov_length=length))
    for height, above in ((50, solution.k2), (250, solution.k3)):
        a, b, c, d = solution.wind(height + np.array([-2e-4, -1e-4, 1e-4, 2e-4])).T
        np.testing.assert_allclose(b, c, atol=1e-4)
        np.testing.assert_allclose(solution.k2 * (b - a) / 1e-4, above * (d - c) / 1e-4, atol=1e-5)


@pytest.mark.parametrize("length", [math.inf, 150, -40])
@pytest.mark.parametrize("thermal", [(0, 0), (3e-3, -2e-3)])
def test_against_finite_differences(length, thermal):
    flow = replace(CURVED, thermal_wind=thermal, height=0)
    solution, f, (du_dx, du_dy, dv_dx) = solve(flow, replace(SECTIONS, obukhov_length=length)), flow.f, flow.gradient
    z = np.concatenate([np.geomspace(0.1, 50, 1500)[:-1], np.arange(50, 8000.1, 0.5)])
    mid = (z[1:] + z[:-1]) / 2
    low = np.minimum(mid, 50)
    phi = 1 + 4.7 * low / length if length > 0 else (1 - 15 * low / length) ** -0.25
    conductance = 0.4 * solution.ustar * low / phi * np.where(mid > 250, 0.5, 1) / np.diff(z)
    volume = np.diff(np.maximum(mid, 50))  # the surface layer feels no force but friction
    diffusion = sparse.diags([conductance[1:-1], -conductance[1:] - conductance[:-1], conductance[1:-1]], [-1, 0, 1])
    turning = np.array([[-du_dx, f - du_dy], [-f - dv_dx, du_dx]])
    ug, vg = np.array(flow.geostrophic)[:, None] + np.outer(thermal, z[1:-1])
    forcing = np.array([f * vg + flow.tendency[0], -f * ug + flow.tendency[1]])
    given = forcing * volume
    given[:, -1] -= conductance[-1] * np.linalg.solve(turning, forcing[:, -1])
    system = sparse.kron(np.eye(2), diffusion) + sparse.kron(turning, sparse.diags(volume))
    expected = spsolve(system.tocsc(), given.ravel()).reshape(2, -1)
    np.testing.assert_allclose(solution.wind(z[1:-1]), expected, atol=5e-3)


def test_one_k_gives_ekmans_spiral_and_pumping():
    z, depth = np.linspace(0, 2000, 50), math.sqrt(2 * 8 / 1e-4)
    ekman = three_section.single_k(Flow((10, 0), 1e-4), 8)
    spiral = 10 * (1 - np.exp(-(1 + 1j) * z / depth))
    np.testing.assert_allclose(ekman.wind(z), [spiral.real, spiral.imag], atol=1e-9)
    assert (ekman.turning_deg, ekman.top) == pytest.approx((45, math.pi * depth), rel=1e-5)
    sheared = Flow((0, 10), 1e-4, (0, 0, 1e-8))
    found = pumping.pumping(
        lambda x, y: three_section.single_k(pumping.displaced(sheared, x, y), 8), friction_to_infinity=True
    )
    assert found == pytest.approx(pumping.ekman_pumping(1e-8, 8, 1e-4), rel=1e-3)
    assert pumping.ekman_pumping(1e-8, 8, 1e-4) == pytest.approx(1e-8 * depth / 2)


def test_the_south_mirrors_the_north():
    z, south = np.array([5.0, 100, 600]), Flow((12, 3), -1e-4, (1e-5, 2e-5, -1.5e-5), (1e-4, 2e-4))
    np.testing.assert_allclose(solve(south, SECTIONS).wind(z), solve(CURVED, SECTIONS).wind(z) * [[1], [-1]])


@pytest.mark.parametrize("f", [1e-4, -1e-4])
def test_the_inversion_gives_the_geostrophic_wind_back(f):
    sections = replace(SECTIONS, obukhov_length=-80)
    forward = solve(Flow((7, -9), f), sections)
    back = three_section.from_surface_stress(forward.ustar, math.atan2(*forward.stress[::-1]), f, sections)
    assert back.flow.geostrophic == pytest.approx((7, -9))


@pytest.mark.parametrize(
    ("flow", "reason"), [(Flow((9, 0), 1e-4, (0, 0, -2e-4)), "inertially"), (Flow((0, 0), 1e-4), "no wind")]
)
def test_reasons(flow, reason):
    with pytest.raises(NoResult, match=reason):
        solve(flow, SECTIONS)
