"""Arguments and options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from station.config import Config

ConfigPath = Annotated[Path, typer.Argument(metavar="CONFIG", help="The station's TOML file.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder to write to.")]
From = Annotated[
    str | None,
    typer.Option("--from", metavar="TIME", help="Only windows from this time on; without a zone it is site time."),
]
To = Annotated[str | None, typer.Option("--to", metavar="TIME", help="Only windows that start before this time.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the result to a .png, .svg or .pdf file.")]


def read_config(path: Path, preset: str | None = None) -> "Config":
    """Load a config that results will rest on, with a warning if `station init`'s guesses are still in it."""
    from station.cli.console import warn
    from station.config import load_config
    from station.setup.draft import GUESS, unchecked_keys

    config = load_config(path, preset)
    if guesses := unchecked_keys(path):
        warn(f"{path} still has guesses; mend each and remove its mark {GUESS} {', '.join(guesses)}")
    return config
