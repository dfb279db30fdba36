"""Finding lines, fields and numbers in a buffer of text, all frames at once."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from station.physics.common import BoolArray, FloatArray
from station.records import IntArray

Bytes = NDArray[np.uint8]

_MAX_NUMBER = 32  # characters
_HEX = np.full(256, -(1 << 20), np.int64)
_HEX[list(b"0123456789abcdef")] = _HEX[list(b"0123456789ABCDEF")] = np.arange(16)


def as_bytes(data: bytes) -> Bytes:
    return np.frombuffer(data, np.uint8)


def find_lines(buffer: Bytes) -> tuple[IntArray, IntArray, int]:
    """Return where each complete, non-empty line starts and stops, and how many bytes those lines take."""
    stops = np.flatnonzero((buffer == 10) | (buffer == 13))
    starts = np.concatenate([[0], stops + 1])
    filled = stops > starts[:-1]
    return starts[:-1][filled], stops[filled], int(starts[-1])


def find_fields(separators: IntArray, starts: IntArray, stops: IntArray) -> Iterator[tuple[IntArray, IntArray]]:
    """Group frames by their number of fields. Yield each group's rows and the fences around its fields.

    Field k of a row lies strictly between fences k and k + 1.
    """
    first = np.searchsorted(separators, starts)
    counts = np.searchsorted(separators, stops) - first
    for count in np.unique(counts):
        rows = np.flatnonzero(counts == count)
        inner = separators[first[rows, None] + np.arange(count)]
        yield rows, np.column_stack([starts[rows] - 1, inner, stops[rows]])


def read_numbers(buffer: Bytes, starts: IntArray, stops: IntArray) -> tuple[FloatArray, BoolArray]:
    """Return the numbers in these stretches, NaN where one is empty or "NAN", and which were unreadable."""
    lengths = stops - starts
    width = int(np.clip(lengths.max(initial=0), 3, _MAX_NUMBER))
    padded = np.concatenate([buffer, np.zeros(width, np.uint8)])
    characters = np.lib.stride_tricks.sliding_window_view(padded, width)[starts]
    if lengths.min(initial=width) < width:
        characters[np.arange(width) >= lengths[..., None]] = 32
    characters[characters == 34] = 32  # quotes
    characters[characters == 0] = 255  # NumPy would take a NUL for the end of the number
    texts = characters.view(f"S{width}")[..., 0]
    texts[texts == b" " * width] = b"nan"
    unreadable = lengths > width
    try:
        with np.errstate(over="ignore"):
            return texts.astype(float), unreadable
    except ValueError:
        return _read_one_by_one(texts, unreadable), unreadable


def _read_one_by_one(texts: NDArray[np.bytes_], unreadable: BoolArray) -> FloatArray:
    numbers = np.full(texts.shape, np.nan)
    for index, text in enumerate(texts.ravel().tolist()):
        try:
            numbers.flat[index] = float(text)
        except ValueError:
            unreadable.flat[index] = True
    return numbers


def read_hex(buffer: Bytes, starts: IntArray, digits: int) -> IntArray:
    """Return the hexadecimal numbers at these places; negative where a character is no digit."""
    places = np.minimum(starts[:, None] + np.arange(digits), len(buffer) - 1)
    return _HEX[buffer[places]] @ (16 ** np.arange(digits - 1, -1, -1))


def xor_between(buffer: Bytes, starts: IntArray, stops: IntArray) -> Bytes:
    """Return the XOR of buffer[start:stop] for stretches that begin after the buffer's first byte."""
    running = np.bitwise_xor.accumulate(buffer)
    return np.bitwise_xor(running[stops - 1], running[starts - 1])
