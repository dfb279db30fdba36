"""Commands that write tables."""

from pathlib import Path
from typing import Annotated

import typer

from station.cli.options import ConfigPath, From, Out, To


def process(
    config: ConfigPath,
    out: Out,
    files: Annotated[list[Path] | None, typer.Argument(metavar="[FILE]...", help="Instead of the config's.")] = None,
    start: From = None,
    end: To = None,
    preset: Annotated[str | None, typer.Option(metavar="NAME", help="standard or plain.")] = None,
    archive: Annotated[
        bool, typer.Option("--archive", help="Read the raw archive even if sources have files.")
    ] = False,
    quiet: Annotated[bool, typer.Option("--quiet", help="Print no line for each window.")] = False,
) -> None:
    """Process logger files or the raw archive into CSV tables."""
    from station.batch.run import Run
    from station.cli.console import warn, with_progress
    from station.cli.logs import start_logging
    from station.config import load_config
    from station.process.summary import summary_lines
    from station.publish.tables import CsvTables
    from station.times import parse_period
    from station.variables import RESULT_TABLES

    settings = load_config(config, preset)
    start_logging()
    run = Run(settings, files or (), parse_period(start, end, settings.site.offset), archive, progress=with_progress)
    with CsvTables(out, RESULT_TABLES) as tables:
        for rows in run:
            tables.write(rows)
            for line in () if quiet else summary_lines(rows):
                print(line)
    for name, count in run.bad.items():
        warn(f"{name}: {count} frames, lines or cells could not be read and were skipped")
    for failure in run.failures.values():
        warn(failure)
    print(f"{len(run.plan)} windows written to {out}")
    raise typer.Exit(bool(run.failures))


def export(config: ConfigPath, out: Out, start: From = None, end: To = None) -> None:
    """Write what the station has stored. The daemon may be running."""
    from station.config import load_config
    from station.publish.tables import CsvTables
    from station.store.results import Store
    from station.times import parse_period
    from station.variables import RESULT_TABLES

    settings = load_config(config)
    period = parse_period(start, end, settings.site.offset)
    store = Store(settings.storage.directory, read_only=True)
    with CsvTables(out, RESULT_TABLES) as tables:
        for name in RESULT_TABLES:
            tables.write(store.rows(name, *period))
