import numpy as np
import pytest
from support import column, eddypro

SITES = ["grassland-gold", "tundra-finse", "orchard-toa5", "forest-hohes-holz"]


@pytest.mark.parametrize("site", SITES)
def test_moments_match_in_every_window(processed, site):
    ours, theirs = processed(site, "plain", analysers=False), eddypro(f"data/{site}/eddypro_plain.csv")
    assert [row["time_end"] for row in ours] == [f"{row['date']}T{row['time']}:00Z" for row in theirs]
    names = {"ustar": "u*", "cov_w_ts": "w/ts_cov", "tke": "TKE", "wind_speed": "wind_speed"}
    for name, their_name in (names | {f"var_{c}": f"{c}_var" for c in ("u", "v", "w", "ts")}).items():
        np.testing.assert_allclose(column(ours, name), column(theirs, their_name), rtol=1e-3, err_msg=name)
    turn = (column(ours, "wind_direction") - column(theirs, "wind_dir") + 180) % 360 - 180
    assert np.abs(turn).max() < 0.1


def test_heat_flux_and_stress_without_gases(processed):
    ours = processed("grassland-gold", "plain", analysers=False)
    theirs = eddypro("data/grassland-gold/eddypro_sonic_plain.csv")
    np.testing.assert_allclose(column(ours, "H"), column(theirs, "H"), rtol=1e-3)
    np.testing.assert_allclose(column(ours, "tau"), column(theirs, "Tau"), rtol=1e-3)
    assert {row["H_kind"] for row in ours} == {"buoyancy"}
