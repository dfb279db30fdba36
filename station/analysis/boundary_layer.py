"""`station boundary-layer`: the wind profile and pumping under a given pressure field."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from station.analysis.report import Listing, Report
from station.physics import pumping, three_section
from station.physics.common import NoResult
from station.physics.three_section import Flow, Sections, Solution

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HEADINGS = {
    "ustar": "u*, m/s",
    "turning_deg": "turning, °",
    "top_m": "top, m",
    "k2": "k₂, m²/s",
    "free_u": "u_T, m/s",
    "free_v": "v_T, m/s",
    "pumping_cm_s": "W_T, cm/s",
    "pumping_paper_cm_s": "W_T by (20)",
    "reason": "reason",
}


def boundary_layer_report(
    flow_at: Callable[[float, float], Flow], x: float, sections: Sections, k: float | None, heights: Sequence[float]
) -> Report:
    """Describe the layer at (x, 0) of a field of flow. With `k`, one constant K replaces the three sections."""

    def solve(flow: Flow) -> Solution:
        return three_section.single_k(flow, k) if k else three_section.solve(flow, sections)

    data: dict[str, Any] = dict.fromkeys(_HEADINGS) | {"winds": []}
    solution = None
    try:
        solution = solve(flow_at(x, 0))
        u, v = solution.wind(np.array(heights, float)).tolist()
        data["winds"] = [{"height_m": z, "u": a, "v": b} for z, a, b in zip(heights, u, v, strict=True)]
        free = solution.flow.free_wind(solution.flow.height or 0).tolist()
        data |= {"ustar": solution.ustar, "turning_deg": solution.turning_deg, "k2": solution.k2}
        data |= {"free_u": free[0], "free_v": free[1], "top_m": solution.top}
        height = solution.flow.height
        for name, paper in (("pumping_cm_s", False), ("pumping_paper_cm_s", True)):
            data[name] = 100 * pumping.pumping(lambda a, b: solve(replace(flow_at(a, b), height=height)), x, 0, paper)
    except NoResult as reason:
        data["reason"] = str(reason)
    listings = [
        Listing.of("Boundary layer", _HEADINGS, [data]),
        Listing.of("Wind", {"height_m": "height, m", "u": "u, m/s", "v": "v, m/s"}, data["winds"]),
    ]
    return Report(data, listings, partial(_draw, solution, sections))


def _draw(solution: Solution | None, sections: Sections, figure: "Figure") -> None:
    if solution is None:
        figure.suptitle("There is no solution to draw")
        return
    profiles, hodograph, across = figure.subplots(1, 3)
    flow, depth = solution.flow, 1500.0
    with suppress(NoResult):
        depth = 1.5 * solution.top
    z = np.append(0, np.geomspace(0.01, depth, 400))
    plain = replace(flow, gradient=(0, 0, 0), tendency=(0, 0))
    rivals = {
        "single K": three_section.single_k(flow, solution.k2),
        "Ekman": three_section.single_k(plain, solution.k2),
    }
    for (name, layer), style in zip({"this layer": solution, **rivals}.items(), ("-", "--", ":"), strict=True):
        u, v = layer.wind(z)
        profiles.plot(u, z, "C0" + style, label=f"u, {name}")
        profiles.plot(v, z, "C1" + style, label=f"v, {name}")
        hodograph.plot(u, v, "k" + style, label=name)
    hodograph.plot(*flow.free_wind(flow.height or 0), "C3s", label="without friction")
    profiles.set(xlabel="wind (m/s)", ylabel="height (m)", title="Profiles")
    hodograph.set(xlabel="u (m/s)", ylabel="v (m/s)", title="Hodograph", aspect="equal", adjustable="datalim")
    distances = np.linspace(0.01, 3.5, 50)
    for cyclone, name in ((True, "cyclone"), (False, "anticyclone")):
        across.plot(distances, [_vortex_pumping(1e6 * x, cyclone, flow.f, sections) for x in distances], label=name)
    across.set(
        xlabel="distance from the centre (1000 km)", ylabel="W_T (cm/s)", title="Pumping across the paper's vortex"
    )
    for axes in (profiles, hodograph, across):
        axes.legend(fontsize="small")


def _vortex_pumping(x: float, cyclone: bool, f: float, sections: Sections) -> float:
    try:
        return 100 * pumping.pumping(lambda a, b: three_section.solve(pumping.vortex(a, b, cyclone, f), sections), x)
    except NoResult:
        return np.nan
