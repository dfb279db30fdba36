"""JSON: objects or lists of them, nested objects, one plain value per topic, and Campbell's CSIJSON."""

import json
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from station.config.links import Source
from station.instruments.decoder import Decoder, Frames
from station.instruments.scan import as_bytes, find_lines
from station.records import NO_TIME
from station.times import parse_stamp

MAX_NESTING = 16
MAX_COLUMNS = 2000


class Json(Decoder):
    """Nested names are joined with dots. A name may be preceded by its topic, or by the topic's last levels."""

    max_frame = 1 << 20
    whole_records = False

    def __init__(self, source: Source, utc_offset: int = 0, wanted: Collection[str] | None = None) -> None:
        super().__init__(source, utc_offset, wanted)
        self._wanted = None if wanted is None else {name.casefold() for name in wanted}
        self._time_names = {source.time_column.casefold()} if source.time_column else {"time", "timestamp"}
        self._topics: set[str] = {name.rpartition("/")[0] for name in self._wanted or () if "/" in name}

    def parse(self, data: bytes) -> tuple[Frames, int]:
        starts, stops, used = find_lines(as_bytes(data))
        fits = stops - starts <= self.max_frame
        frames = self.feed_messages([("", data[a:b]) for a, b in zip(starts[fits], stops[fits], strict=True)])
        return replace(frames, ends=stops[fits][frames.ends - 1] + 1, bad=frames.bad + int((~fits).sum())), used

    def feed_messages(self, messages: Sequence[tuple[str, bytes]]) -> Frames:
        records: list[tuple[int, dict[str, float]]] = []
        times: list[int] = []
        units: dict[str, str] = {}
        bad = 0
        for number, (topic, payload) in enumerate(messages, 1):
            try:
                items = _items(json.loads(payload), units) if payload.strip().lower() != b"nan" else [np.nan]
            except (ValueError, RecursionError, KeyError, TypeError):
                items = [...]
            for item in items:
                try:
                    time, values = self._record(topic, item)
                except (ValueError, OverflowError):
                    bad += 1
                else:
                    records.append((number, values))
                    times.append(time)
        return Frames.of(records, units, bad, times)

    def _record(self, topic: str, item: Any) -> tuple[int, dict[str, float]]:
        if not isinstance(item, dict):
            if not topic or (number := _number(item)) is None:
                raise ValueError("no values")
            return NO_TIME, dict.fromkeys(self._names(topic, ""), number)
        time, values = NO_TIME, {}
        for count, (name, value) in enumerate(_flatten(item, "", 1)):
            if count >= MAX_COLUMNS:
                raise ValueError("too many names")
            if name.casefold() in self._time_names:
                if self.source.time == "record" and value is not None:
                    time = parse_stamp(str(value), self.utc_offset, self.source.time_format)
            elif (number := _number(value)) is not None:
                for alias in self._names(topic, name):
                    values[alias] = number
        return time, values

    def _names(self, topic: str, name: str) -> list[str]:
        """Return the names under which the config may ask for a value."""
        if self._wanted is None:
            return [name or topic]
        if name and not self._topics:
            return [name] if name.casefold() in self._wanted else []
        levels = [*topic.split("/"), name] if name else topic.split("/")
        endings = ("/".join(levels[first:]) for first in range(len(levels)))
        return [ending for ending in endings if ending.casefold() in self._wanted]


def _items(document: Any, units: dict[str, str]) -> list[Any]:
    if isinstance(document, dict) and isinstance(document.get("head"), dict) and "data" in document:
        fields = document["head"]["fields"]
        names = [str(field["name"]) for field in fields]
        units |= {name: str(field.get("units", "")) for name, field in zip(names, fields, strict=True)}
        return [dict(zip(names, row["vals"], strict=True), time=row["time"]) for row in document["data"]]
    return document if isinstance(document, list) else [document]


def _flatten(item: dict[str, Any] | list[Any], prefix: str, depth: int) -> Iterator[tuple[str, Any]]:
    if depth > MAX_NESTING:
        raise ValueError("nested too deeply")
    for key, value in item.items() if isinstance(item, dict) else enumerate(item):
        if isinstance(value, dict | list):
            yield from _flatten(value, f"{prefix}{key}.", depth + 1)
        else:
            yield f"{prefix}{key}", value


def _number(value: Any) -> float | None:
    with suppress(ValueError, TypeError, OverflowError):
        return np.nan if value is None else float(value)
    return None
