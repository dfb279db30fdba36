"""Decoders, by the name that `format` gives them in the config."""

from importlib.metadata import entry_points

from station.errors import StationError, suggest
from station.instruments.decoder import Decoder, Frames
from station.instruments.gill import GillAscii
from station.instruments.json_records import Json
from station.instruments.lines import DelimitedLines

__all__ = ["Decoder", "Frames"]

ENTRY_POINT_GROUP = "fluxstation.decoders"
DECODERS: dict[str, type[Decoder]] = {
    "gill-ascii": GillAscii,
    "table": DelimitedLines,
    "json": Json,
}


def find_decoder(name: str) -> type[Decoder]:
    """Return a built-in decoder, or one that another package offers through an entry point."""
    if name in DECODERS:
        return DECODERS[name]
    plugins = entry_points(group=ENTRY_POINT_GROUP)
    if name not in plugins.names:
        raise StationError(f"format: there is no format {name!r}; {suggest(name, [*DECODERS, *plugins.names])}")
    try:
        return plugins[name].load()
    except Exception as error:
        raise StationError(f"format: the package that offers {name!r} failed to load: {error!r}") from error
