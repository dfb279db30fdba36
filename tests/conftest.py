import os

import hypothesis
import pytest
from servers import Influx, Mosquitto
from support import Terminal, read_csv, reference, station

hypothesis.settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
hypothesis.settings.register_profile(
    "patient", hypothesis.settings.get_profile("seeded"), suppress_health_check=list(hypothesis.HealthCheck)
)
hypothesis.settings.load_profile("patient")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"a skipped test is a failure in CI: {report.longrepr}"
    return report


@pytest.fixture
def influx(tmp_path):
    server = Influx(tmp_path / "influx").start()
    server.query("CREATE DATABASE station")
    yield server
    server.stop()


@pytest.fixture
def mosquitto(tmp_path):
    server = Mosquitto(tmp_path / "mosquitto").start()
    yield server
    server.stop()


@pytest.fixture
def terminal(tmp_path):
    terminal = Terminal(tmp_path / "tty")
    yield terminal
    if terminal.path.is_symlink():
        terminal.unplug()


@pytest.fixture(scope="session")
def processed(tmp_path_factory):
    """Return a function that gives a table of a reference data set, processing each only once."""
    folders = {}

    def table(name, preset="standard", table="flux", analysers=True):
        key = name, preset, analysers
        if key not in folders:
            config, out = reference(f"data/{name}/station.toml"), tmp_path_factory.mktemp(name)
            if not analysers:
                text = config.read_text().partition("[analyser.")[0].replace('files = "', f'files = "{config.parent}/')
                (config := out / "station.toml").write_text(text)
            station("process", config, "--out", out, "--preset", preset)
            folders[key] = out
        return read_csv(folders[key] / f"{table}.csv")

    return table
