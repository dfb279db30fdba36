"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

ConfigPath = Annotated[Path, typer.Argument(metavar="CONFIG", help="The station's TOML file.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder to write to.")]
From = Annotated[
    str | None,
    typer.Option("--from", metavar="TIME", help="Only windows from this time on; without a zone it is site time."),
]
To = Annotated[str | None, typer.Option("--to", metavar="TIME", help="Only windows that start before this time.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the result to a .png, .svg or .pdf file.")]
