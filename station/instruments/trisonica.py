"""The TriSonica's lines of tags and values."""

import math
import re

from station.instruments.decoder import SONIC_UNITS
from station.instruments.text_lines import LineDecoder

_PAIR = re.compile(rb"(?:([A-Za-z][A-Za-z0-9]*)[ :=]+|([A-Za-z]+)|[ ,;\t]+)([-+]?\d+(?:\.\d+)?)(?![\d.:])")
_TAGS = {
    b"U": "u",
    b"V": "v",
    b"W": "w",
    b"T": "ts",
    b"S": "speed_3d",
    b"S2": "wind_speed",
    b"D": "wind_direction",
    b"H": "relative_humidity",
    b"P": "pressure",
    b"PI": "pitch",
    b"RO": "roll",
    b"MD": "heading",
}


class TriSonica(LineDecoder):
    """A value without a tag after W is the temperature, whose tag some firmware hides."""

    units = SONIC_UNITS | {"pressure": "hPa", "relative_humidity": "%"}

    def read(self, line: bytes) -> dict[str, float]:
        values, tag = {}, b""
        for spaced, joined, field in _PAIR.findall(line):
            tag = spaced or joined or (b"T" if tag == b"W" else b"")
            if name := _TAGS.get(tag):
                if name in values:
                    raise ValueError("two lines have run together")
                values[name] = math.nan if -100 < float(field) <= -99 else float(field)
        if not {"u", "v", "w"} <= values.keys():
            raise ValueError("no wind components")
        return values | {"diagnostic": float(math.isnan(values["u"] + values["v"] + values["w"]))}
