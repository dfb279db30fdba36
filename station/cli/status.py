"""`station status` and `station maintenance`."""

import json
import re
import time
from collections.abc import Iterator
from typing import Annotated, Any

import typer

from station.cli.options import ConfigPath, Json
from station.errors import StationError
from station.status_file import read_status, storage_directory
from station.times import DAY, HOUR, MINUTE, SECOND, duration, floor, iso, parse_time

_EXIT = {"ok": 0, "maintenance": 0, "alert": 1, "stalled": 3, "stopped": 3}
_LIVE = {
    "wind_speed": "{:.1f} m/s",
    "wind_direction": "from {:.0f}°",
    "sonic_temperature": "Ts {:.1f} °C",
    "air_temperature": "{:.1f} °C",
    "relative_humidity": "{:.0f} %",
    "co2_density": "CO2 {:.2f} mmol/m³",
    "co2": "CO2 {:.0f} µmol/mol",
}
_RESULTS = {"H": "H {:.0f} W/m²", "LE": "LE {:.0f} W/m²", "FC": "FC {:.1f}", "ustar": "u* {:.2f} m/s", "qc_H": "qc {}"}
_RESULTS |= {"H_best": "H_best {:.0f} W/m²", "H_best_source": "from {}"}
_UNITS = {"s": SECOND, "m": MINUTE, "min": MINUTE, "h": HOUR, "d": DAY}
_LONGEST = 31 * DAY


def status(config: ConfigPath, as_json: Json = False) -> None:
    """Show how the station is doing. Exit status: 0 well, 1 an open alert, 3 not running or stalled."""
    directory = storage_directory(config)
    found = read_status(directory)
    if as_json:
        print(json.dumps(found or {"state": "stopped"}, indent=2))
    elif found is None:
        print(f"No station is running on {directory}.")
    elif found["state"] == "stopped":
        print(f"{found['site']} is not running. It was last seen at {found['time']}.")
    else:
        print(*_lines(found), sep="\n")
    raise typer.Exit(_EXIT[found["state"] if found else "stopped"])


def _shown(forms: dict[str, str], values: dict[str, Any] | None) -> str:
    return ", ".join(form.format(values[name]) for name, form in forms.items() if values and name in values)


def _lines(found: dict[str, Any]) -> Iterator[str]:
    station, window = found["station"], found["window"]
    yield f"{found['site']}: {found['state']} at {found['time']}, running since {found['started']}"
    yield from (f"STALLED: {work}" for work in found["stalled"])
    yield from (f"Maintenance until {period['until']}: {period['note']}" for period in found["maintenance"])
    for alert in found["alerts"]:
        yield f"\nALERT since {alert['since']}: {alert['title']}\n  {alert['evidence']}\n  {alert['action']}"
    yield ""
    width = max(len(part["name"]) for part in found["sensors"] + found["sources"])
    for sensor in found["sensors"]:
        yield f"  {sensor['name']:{width}}  {sensor['state']:7}  {sensor['fault'] or _shown(_LIVE, sensor['live'])}"
    yield ""
    for source in found["sources"]:
        counts = f"{source['rate_hz']:.3g} Hz, {source['bad_frames']} bad frames in the last minute"
        yield f"  {source['name']:{width}}  {source['link']}; {counts}; last record {duration(source['age_s'])} ago"
    yield f"\nThe window that ends at {window['end']} is {100 * window['progress']:.0f} % done."
    for row in found["results"]:
        yield f"  {row['time_end']}  {row.get('sonic', 'best')}: {_shown(_RESULTS, row) or row['reasons']}"
    days = f", {station['disk_days_left']:.0f} days left" if station["disk_days_left"] is not None else ""
    yield f"Disk: {station['disk_free_mb']:.0f} MB free{days}."
    yield f"Outbox: {station['outbox_rows']} rows. {station['sink_problem']}".strip()
    yield f"Clock: {'' if station['clock_synchronised'] else 'NOT '}synchronised."


def maintenance(
    config: ConfigPath,
    note: Annotated[str | None, typer.Option(metavar="TEXT", help="What is being done; this starts a period.")] = None,
    length: Annotated[str, typer.Option("--for", metavar="SPAN", help="Such as 45m, 2h or 1d.")] = "1h",
    start: Annotated[str | None, typer.Option("--from", metavar="TIME", help="[default: now]")] = None,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="Instead of --for.")] = None,
    end: Annotated[bool, typer.Option("--end", help="End the present period now.")] = False,
) -> None:
    """Mute alerts and flag the data for a while. Without options, list the periods."""
    from dataclasses import replace

    from station.config import load_config
    from station.store.maintenance import Maintenance, during, read_maintenance, write_maintenance

    settings = load_config(config)
    directory = settings.storage.directory
    periods, running = read_maintenance(directory), read_status(directory)
    in_demo = running and running["simulated"] and running["state"] != "stopped"
    now = parse_time(running["time"]) if running and in_demo else floor(time.time_ns(), SECOND)
    if end:
        if not (present := during(periods, now, now + 1)):
            raise StationError("no maintenance is under way")
        write_maintenance(directory, [replace(period, end=now) if period in present else period for period in periods])
        print("Maintenance has ended.")
    elif note:
        first, last = _period(now, start, until, length, settings.site.offset)
        write_maintenance(directory, [*periods, Maintenance(first, last, " ".join(note.split())[:200])])
        print(f"Alerts are muted and data are flagged from {iso(first)} until {iso(last)}.")
        if first < floor(now, settings.window.length):
            print("To flag the windows that have closed already, run `station process --publish` for that period.")
    elif start or until or length != "1h":
        raise StationError('say what is being done, as in --note "cleaning the sonic"')
    else:
        print(
            *[f"{iso(p.start)} to {iso(p.end)}: {p.note}" for p in periods] or ["No maintenance is on record."],
            sep="\n",
        )


def _period(now: int, start: str | None, until: str | None, length: str, utc_offset: int) -> tuple[int, int]:
    if not (span := re.fullmatch(rf"(\d{{1,6}}\.?\d*) ?({'|'.join(_UNITS)})", length)):
        raise StationError(f"--for {length}: write it like 45m, 2h or 1d")
    try:
        first = parse_time(start, utc_offset) if start else now
        last = parse_time(until, utc_offset) if until else first + round(float(span[1]) * _UNITS[span[2]])
    except ValueError as error:
        raise StationError(f"--from and --until take a time such as 2026-05-01T09:00Z: {error}") from None
    if not 0 < last - first <= _LONGEST:
        raise StationError(f"maintenance must end after it starts, and within {_LONGEST // DAY} days")
    return first, last
