"""Gill's framed ASCII: <STX>fields,<ETX>checksum, from the WindMaster and the 2-D sonics."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from station.instruments.decoder import Decoder, Frames
from station.instruments.scan import Bytes, as_bytes, find_fields, read_hex, read_numbers, xor_between
from station.physics.common import ZERO_CELSIUS, FloatArray
from station.physics.wind import wind_components
from station.records import STATUS, IntArray

SOUND_CONSTANT = 402.8  # what frames that carry both c and Ts fit; the manual says 403
UNITS = {
    **dict.fromkeys(("u", "v", "w", "wind_speed", "speed_of_sound"), "m/s"),
    **dict.fromkeys(("ts", "prt"), "C"),
    "wind_direction": "deg",
    "diagnostic": STATUS,
}
_STX, _ETX = 2, 3
_MAX_LENGTH = 256
_GOOD_2D = (0x00, 0x60)
_TO_METRES_PER_SECOND = np.zeros(256)
_TO_METRES_PER_SECOND[list(b"MNPKF")] = 1, 1852 / 3600, 0.44704, 1 / 3.6, 0.00508


def horizontal_wind(first: FloatArray, second: FloatArray, polar: bool) -> dict[str, FloatArray]:
    """Return components (u north, v west) and speed and direction, from either pair. Direction is "from"."""
    if not polar:
        direction = (180 - np.degrees(np.arctan2(second, first))) % 360
        return {"u": first, "v": second, "wind_speed": np.hypot(first, second), "wind_direction": direction}
    calm = np.isnan(first) & (second < 0.06)  # no direction is sent below 0.05 m/s
    east, north = wind_components(np.where(calm, 0, second), np.where(calm, 0, first))
    return {"u": north, "v": -east, "wind_speed": second, "wind_direction": first}


def find_frames(buffer: Bytes) -> tuple[IntArray, IntArray, int, int]:
    """Return the STX and ETX of each frame whose checksum holds, the number that fail, and the bytes used."""
    marks = np.flatnonzero((buffer == _STX) | (buffer == _ETX))
    opens = buffer[marks] == _STX
    if not opens.any():
        return marks[:0], marks[:0], 0, len(buffer)
    starts = marks[opens]
    closed = np.append(~opens[1:], False)[opens]
    stops = np.append(marks[1:], len(buffer))[opens]
    fits = stops - starts <= _MAX_LENGTH
    waiting = fits & (stops + 2 * closed >= len(buffer))
    count = int(waiting.argmax()) if waiting.any() else len(starts)
    used = int(starts[count]) if count < len(starts) else len(buffer)
    whole = (closed & fits)[:count]
    starts, stops = starts[:count][whole], stops[:count][whole]
    good = xor_between(buffer, starts + 1, stops) == read_hex(buffer, stops + 1, 2)
    return starts[good], stops[good], count - int(good.sum()), used


class GillAscii(Decoder):
    """Each frame tells its own layout, so a change of settings needs no change of config."""

    def parse(self, data: bytes) -> tuple[Frames, int]:
        buffer = as_bytes(data)
        starts, stops, bad, used = find_frames(buffer)
        commas = np.flatnonzero(buffer == ord(","))
        parts = [part for _, fences in find_fields(commas, starts + 1, stops) for part in _layouts(buffer, fences)]
        frames = Frames.merge(parts, bad)
        return replace(frames, bad=bad + len(starts) - len(frames.ends)), used


def _layouts(buffer: Bytes, fences: IntArray) -> Iterator[Frames]:
    """Sort frames with equally many fields by the places of the units letter and the status."""
    lengths = np.diff(fences) - 1
    if lengths.shape[1] < 6:
        return
    first = buffer[fences[:, :-1] + 1]
    letters = (lengths[:, 3:5] == 1) & (_TO_METRES_PER_SECOND[first[:, 3:5]] > 0)
    units_at = letters.argmax(axis=1) + 3
    pairs = (lengths == 2) & (np.arange(lengths.shape[1]) > units_at[:, None])
    polar = (first[:, 2] != ord("+")) & (first[:, 2] != ord("-"))
    layouts = (pairs.argmax(axis=1) * 8 + units_at) * 2 + polar
    known = letters.any(axis=1) & pairs.any(axis=1)
    for layout in np.unique(layouts[known]).tolist():
        status_at, units_place = divmod(layout // 2, 8)
        if status_at - units_place <= 3:
            yield _read(buffer, fences[known & (layouts == layout)], units_place, status_at, bool(layout % 2))


def _read(buffer: Bytes, fences: IntArray, units_at: int, status_at: int, polar: bool) -> Frames:
    places = np.array([place for place in range(1, fences.shape[1] - 2) if place not in (units_at, status_at)])
    stops = fences[:, places + 1]
    is_prt = buffer[stops - 1] == ord("C")
    numbers, unreadable = read_numbers(buffer, fences[:, places] + 1, stops - is_prt)
    numbers[~(np.abs(numbers) < 1e5) | (np.abs(np.abs(numbers) - 999.5) <= 0.5)] = np.nan  # a failed field holds nines
    status = read_hex(buffer, fences[:, status_at] + 1, 2)
    scale = _TO_METRES_PER_SECOND[buffer[fences[:, units_at] + 1]]
    if units_at == 3:
        numbers[~np.isin(status, _GOOD_2D)] = np.nan
    winds, heat, inputs = np.split(numbers.T, [units_at - 1, status_at - 2])
    values = horizontal_wind(winds[0] * (1 if polar else scale), winds[1] * scale, polar)
    if units_at == 4:
        values |= {"w": winds[2] * scale, "diagnostic": status.astype(float)}
    if len(heat):  # a lone field is a speed of sound if it is too large for a temperature
        values["speed_of_sound"] = np.where(heat[0] > 200, heat[0], np.nan)
        values["ts"] = np.where(heat[-1] > 200, heat[-1] ** 2 / SOUND_CONSTANT - ZERO_CELSIUS, heat[-1])
    for number, (column, prt) in enumerate(zip(inputs, is_prt.T[status_at - 2 :], strict=True), 1):
        values[f"analog{number}"] = np.where(prt, np.nan, column)
        if prt.any():
            values["prt"] = np.where(prt, column, np.nan)
    good = ~unreadable.any(axis=1) & (status >= 0)
    return Frames(fences[good, -1] + 3, {name: column[good] for name, column in values.items()}, UNITS)
