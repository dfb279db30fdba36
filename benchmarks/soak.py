"""`make soak`: three 20 Hz sonics and a mast, for 14 simulated days and then for some minutes at real speed."""

import argparse
import asyncio
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import tomli_w

from station.demo.run import run_demo, tower_scene
from station.demo.wires import TOPIC, free_port, open_wires
from station.simulate.tower import BLOCK, Tower
from station.simulate.wire import gill_frames, json_message
from station.times import SECOND, floor

TOWER = Tower(sonic_heights=(6, 12, 24))


def read_proc(pid, file, key):
    return int(
        next(line for line in Path(f"/proc/{pid}/{file}").read_text().splitlines() if line.startswith(key)).split()[1]
    )


def cpu_seconds(pid):
    return sum(map(int, Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13])) / os.sysconf(
        "SC_CLK_TCK"
    )


def megabytes(*paths):
    return sum(file.stat().st_size for path in paths for file in (path, *path.rglob("*")) if file.is_file()) / 1e6


def simulated(folder, days):
    """The simulator and the broker share the daemon's process here, so its memory is an upper bound."""
    alerts = []

    def report(line):
        if "ALERT" in line:
            alerts.append(line)
        elif "-00:00Z  main" in line:
            memory = read_proc("self", "status", "VmRSS") / 1024
            sizes = megabytes(folder / "data/raw"), megabytes(folder / "data/station.sqlite")
            print(
                f"| {line[:10]} | {memory:.0f} | {sizes[0]:.0f} | {sizes[1]:.0f} |",
                flush=True,
            )

    print("| End of day | Memory, MB | Raw archive, MB | Store, MB |\n|---|---|---|---|")
    asyncio.run(run_demo(tower_scene(TOWER, 24 * days), folder, 1e6, report))
    print(f"Alerts: {len(alerts)}", *alerts, sep="\n")


async def real_speed(folder, seconds, extra):
    """Feed `station run`, a process of its own, one frame at a time."""
    scene, block = tower_scene(TOWER, 1, extra), TOWER.block(floor(time.time_ns(), BLOCK))
    async with open_wires(scene.config, block) as wires:
        settings = wires.rewire(scene.settings) | {
            "window": {"minutes": 2},
            "web": {"listen": f"127.0.0.1:{free_port()}"},
        }
        (folder / "station.toml").write_text(tomli_w.dumps(settings))
        gases = {name: wires.volts(name, block["analyser.irga"], 36000) for name in TOWER.sonic_names}
        frames = {name: gill_frames(block[f"sonic.{name}"], gases[name]) for name in TOWER.sonic_names}
        daemon = subprocess.Popen(
            [sys.executable, "-m", "station", "run", folder / "station.toml"], stdout=subprocess.DEVNULL
        )
        warm_up, started = 20 * 130, time.monotonic()
        for n in range(warm_up + 20 * seconds):
            await asyncio.sleep(started + n / 20 - time.monotonic())
            for name, rows in frames.items():
                await wires.write(name, rows[n % 36000].tobytes())
            if n % 200 == 0:
                levels = {str(p): block[f"mast[{p}]"].take([n // 200 % 180]) for p in range(1, 6)}
                now = levels["1"].time * 0 + floor(time.time_ns(), SECOND)
                await wires.publisher.publish(TOPIC, json_message({p: rows.at(now) for p, rows in levels.items()}))
            if n == warm_up:
                before = cpu_seconds(daemon.pid), read_proc(daemon.pid, "io", "write_bytes")
        cpu, written = cpu_seconds(daemon.pid) - before[0], read_proc(daemon.pid, "io", "write_bytes") - before[1]
        peak = read_proc(daemon.pid, "status", "VmHWM") / 1024
        print(f"At real speed: {100 * cpu / seconds / 3:.2f} % of a core for each sonic,", end=" ")
        print(f"{peak:.0f} MB, {written / seconds * 86400 / 1e6:.0f} MB written a day.")
        daemon.terminate()
        daemon.wait()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=float, default=14)
    parser.add_argument("--seconds", type=int, default=240, help="at real speed")
    parser.add_argument("--config", type=Path, help="tables to add at real speed, such as [influxdb]")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
        if options.days:
            simulated(Path(first), options.days)
        if options.seconds:
            asyncio.run(real_speed(Path(second), options.seconds, options.config))


if __name__ == "__main__":
    main()
