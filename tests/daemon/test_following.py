import gzip

from support import FILES, SITE, SONIC, Running, evenly, station, stored, turbulence, write_config, write_table


def test_a_followed_folder_gives_the_results_of_process(tmp_path):
    text = write_table(tmp_path / "whole", evenly(turbulence(2400))).read_text()
    head, *lines = text.splitlines(keepends=True)
    config = write_config(tmp_path, SITE + SONIC + FILES + "[window]\nminutes = 1\n[storage]\nsync_s = 0.5\n")

    def counts():
        return [row.values.get("n_samples") for row in stored(tmp_path) if row.start < 1.72e18]

    (tmp_path / "0.csv").write_text("no table at all\n" * 20)
    with (tmp_path / "a.csv").open("w", buffering=1) as growing, Running(config) as daemon:
        growing.write(head + "".join(lines[:700]) + lines[700][:-3])
        growing.flush()
        daemon.wait_for(lambda: counts() == [600, 100])
        growing.write(lines[700][-3:] + "".join(lines[701:1200]))
        daemon.wait_for(lambda: counts() == [600, 600])
        daemon.kill()
        growing.write("".join(lines[1200:1900]))
    (tmp_path / "b.csv").write_bytes(gzip.compress((head + "".join(lines[1800:])).encode()))
    with Running(config) as daemon:
        daemon.wait_for(lambda: counts() == [600] * 4)
    assert "0.csv" in daemon.output()

    period = ("--to", "2025-01-01")
    station("process", config, "--out", tmp_path / "files", status=1)
    station("process", config, "--out", tmp_path / "archive", "--archive", *period)
    station("export", config, "--out", tmp_path / "store", *period)
    assert len({(tmp_path / name / "flux.csv").read_text() for name in ("files", "archive", "store")}) == 1
