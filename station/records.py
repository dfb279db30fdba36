"""What the stages hand to each other."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from station.physics.common import BoolArray, FloatArray

IntArray = NDArray[np.int64]
Value = float | int | str | bool | None

# Bits of Samples.flags
BY_ARRIVAL = 1
CLOCK_UNSYNCED = 2
CLOCK_STEPPED = 4


class Kind(IntEnum):
    """What a chunk is. The numbers are part of the archive's format."""

    BYTES = 0  # part of a byte stream
    MESSAGE = 1  # a topic, NUL, and a whole payload
    RETAINED = 2  # a message that the broker had kept from earlier
    BREAK = 3  # the link was opened anew: what follows does not continue what came before
    SILENCE = 4  # the station was listening and heard nothing
    CONTEXT = 5  # the stream's last bytes from the previous segment, to prime a decoder


@dataclass(frozen=True)
class Chunks:
    """Uninterpreted pieces from one source, in order of arrival. Piece i is data[ends[i - 1]:ends[i]]."""

    arrival: IntArray
    kind: NDArray[np.uint8]
    ends: IntArray
    data: bytes
    clock_flags: int = 0

    @staticmethod
    def of(pieces: Sequence[tuple[int, Kind, bytes]], clock_flags: int = 0) -> "Chunks":
        return Chunks(
            np.array([piece[0] for piece in pieces], dtype=np.int64),
            np.array([piece[1] for piece in pieces], dtype=np.uint8),
            np.cumsum([len(piece[2]) for piece in pieces], dtype=np.int64),
            b"".join(piece[2] for piece in pieces),
            clock_flags,
        )

    def start(self, index: int) -> int:
        return int(self.ends[index - 1]) if index else 0


@dataclass(frozen=True)
class Samples:
    """Timed rows: a source's columns as it names them, or one sensor's channels in the program's units."""

    time: IntArray
    values: Mapping[str, FloatArray]
    flags: NDArray[np.uint8]
    units: Mapping[str, str] = field(default_factory=dict)

    @staticmethod
    def timed(time: IntArray, values: Mapping[str, FloatArray], units: Mapping[str, str] | None = None) -> "Samples":
        return Samples(time, values, np.zeros(len(time), np.uint8), units or {})

    @staticmethod
    def empty() -> "Samples":
        return Samples.timed(np.empty(0, np.int64), {})

    @staticmethod
    def join(parts: Iterable["Samples"]) -> "Samples":
        """Concatenate; a column that some part lacks is NaN there."""
        filled = [part for part in parts if len(part)]
        if len(filled) < 2:
            return filled[0] if filled else Samples.empty()
        names = dict.fromkeys(name for part in filled for name in part.values)
        return Samples(
            np.concatenate([part.time for part in filled]),
            {name: np.concatenate([part.get(name) for part in filled]) for name in names},
            np.concatenate([part.flags for part in filled]),
            {name: unit for part in filled for name, unit in part.units.items()},
        )

    def __len__(self) -> int:
        return len(self.time)

    def get(self, name: str) -> FloatArray:
        """Return a column, all NaN if there is none."""
        return self.values[name] if name in self.values else np.full(len(self), np.nan)

    def take(self, rows: slice | BoolArray | IntArray) -> "Samples":
        if isinstance(rows, np.ndarray) and rows.dtype == bool and rows.all():
            return self
        values = {name: column[rows] for name, column in self.values.items()}
        return Samples(self.time[rows], values, self.flags[rows], self.units)

    def between(self, start: int, end: int) -> "Samples":
        return self.take((self.time >= start) & (self.time < end))

    def at(self, time: IntArray) -> "Samples":
        """Return the same rows with other times."""
        return Samples(time, self.values, self.flags, self.units)

    def without_empty_rows(self) -> "Samples":
        present = np.zeros(len(self), bool)
        for column in self.values.values():
            present |= ~np.isnan(column)
            if present.all():
                break
        return self.take(present)


@dataclass(frozen=True)
class Window:
    """One averaging period, [start, end), with the samples of each sensor under its key.

    A sonic's rows are evenly spaced, with NaN in gaps, and its analyser's rows are paired with them.
    """

    start: int
    end: int
    sensors: Mapping[str, Samples]
    notes: Mapping[str, Sequence[str]] = field(default_factory=dict)


@dataclass(frozen=True)
class Row:
    """One row of one of the tables in `station.variables`. Missing values are left out."""

    table: str
    start: int
    end: int
    values: Mapping[str, Value]

    def number(self, name: str) -> float:
        value = self.values.get(name)
        return np.nan if value is None or isinstance(value, str) else float(value)
