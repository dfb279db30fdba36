"""Commands for setting a station up."""

from typing import Annotated

import typer

from station.cli.options import ConfigPath


def check(
    config: ConfigPath,
    seconds: Annotated[float, typer.Option(min=1, help="How long to wait for each source at most.")] = 15,
    offline: Annotated[bool, typer.Option("--offline", help="Check the config alone; open nothing.")] = False,
) -> None:
    """Check the config, and open each source and sink. Exit status 1 means that something is not working."""
    import asyncio

    from station.cli.logs import start_logging
    from station.config import load_config
    from station.setup.check import check_config, check_links

    settings = load_config(config)
    start_logging()
    findings = check_config(settings)
    print(f"{config} is valid.")
    findings += [] if offline else asyncio.run(check_links(settings, seconds))
    for finding in findings:
        print(f"{finding.grade:7}  {finding.subject}: {finding.words}")
    raise typer.Exit(any(finding.grade == "FAILED" for finding in findings))
