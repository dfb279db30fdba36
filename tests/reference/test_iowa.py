import numpy as np
from support import column

WORKING = ["s5", "s10", "s20", "s40", "s80"]


def test_nonlocal_flux_at_each_level(processed):
    rows = {row["sonic"]: row for row in processed("tower-iowa", "plain")}
    working = [rows[name] for name in WORKING]
    np.testing.assert_allclose(column(working, "ustar"), [0.8068, 0.8541, 0.8499, 0.6714, 0.5224], atol=1e-4)
    np.testing.assert_allclose(column(working, "cov_w_ts"), [0.1255, 0.1017, 0.1045, 0.0609, 0.0346], atol=1e-4)
    assert all(row["H_multiscale"] and row["H_nonlocal_bounded"] for row in working)
    assert [bool(row["H_nonlocal"]) for row in working] == [True, True, False, False, False]
    assert all("H_nonlocal: negative weights" in row["reasons"] for row in working[2:])
    assert rows["s120"]["H"] == ""
    assert "no data" in rows["s120"]["reasons"]
