"""From a sonic's samples to rotated fluctuations and their moments."""

import math

import numpy as np

from station.config import Config
from station.config.sensors import Sonic
from station.physics import rotation, wind
from station.physics.air import Air
from station.physics.common import ZERO_CELSIUS, FloatArray, NoResult
from station.physics.fluctuations import Fluctuations, covariance
from station.process import coverage
from station.process.level import Level
from station.process.mast import Mast
from station.process.screening import screen_sonic
from station.process.sheet import Sheet
from station.records import CLOCK_STEPPED, CLOCK_UNSYNCED, Calibration, Samples
from station.times import SECOND

_FEWEST_SAMPLES = 10
_RATE_TOLERANCE = 1.02
_STEEP_DEG = 20


def sonic_level(
    config: Config, name: str, samples: Samples, mast: Mast, calibration: Calibration, sheet: Sheet
) -> Level:
    """Fill in the means and moments. Raises NoResult if there is no turbulence to go on with."""
    sonic = config.sonic[name]
    rate = config.source[sonic.source].rate
    expected = rate * config.window.length / SECOND
    _note_clock(sheet, samples)
    if len(samples) > _RATE_TOLERANCE * expected and samples.time[-1] > samples.time[0]:
        rate = (len(samples) - 1) * SECOND / int(samples.time[-1] - samples.time[0])
        sheet.note("rate_hz", f"samples come at {rate:.3g} Hz, which is used instead")
        expected = rate * config.window.length / SECOND
    winds, ts = screen_sonic(config.processing, sonic, samples, rate, sheet)
    present = coverage.count(winds[2])
    sheet.put(n_samples=present, coverage=present / expected)
    coverage.require(
        present, max(expected, _FEWEST_SAMPLES / config.processing.min_coverage), config.processing.min_coverage
    )

    temperature = None
    with sheet.step("sonic_temperature"):
        coverage.require(coverage.count(ts), expected, config.processing.min_coverage)
        candidate = Fluctuations(ts, config.processing.detrend == "linear")
        sheet.put(sonic_temperature=candidate.mean)
        if candidate.is_constant:
            raise NoResult("constant values")
        temperature = candidate
    u, v, w = _rotated(config, name, winds, calibration, sheet)
    sheet.put(var_u=u.variance, var_v=v.variance, var_w=w.variance, tke=(u.variance + v.variance + w.variance) / 2)
    sheet.put(cov_u_w=covariance(u, w), cov_v_w=covariance(v, w))
    if temperature:
        sheet.put(var_ts=temperature.variance, cov_w_ts=covariance(w, temperature))
    return Level(sonic, sheet, rate, u, v, w, temperature, _air(config, sonic, mast, sheet))


def _note_clock(sheet: Sheet, samples: Samples) -> None:
    flags = int(np.bitwise_or.reduce(samples.flags, initial=0))
    sheet.put(time_doubtful=bool(flags & (CLOCK_UNSYNCED | CLOCK_STEPPED)))
    if flags & CLOCK_STEPPED:
        sheet.note("time", "doubtful, the clock stepped")
    if flags & CLOCK_UNSYNCED:
        sheet.note("time", "doubtful, the clock is not synchronised")


def _rotated(
    config: Config, name: str, winds: FloatArray, calibration: Calibration, sheet: Sheet
) -> list[Fluctuations]:
    sonic = config.sonic[name]
    mean = winds.mean(axis=1)
    if np.isnan(mean).any():
        mean = np.nanmean(winds, axis=1)
    sheet.put(u_unrotated=mean[0], v_unrotated=mean[1], w_unrotated=mean[2], wind_speed=math.hypot(*mean))
    direction = wind.wind_direction(mean[0], mean[1], sonic.u_toward_deg)
    east, north = wind.wind_components(np.hypot(mean[0], mean[1]), np.asarray(direction))
    pitch = math.degrees(rotation.pitch_angle(mean))
    sheet.put(wind_direction=direction, wind_east=float(east), wind_north=float(north), pitch_deg=pitch)
    if np.fmax.reduce(winds[2]) == np.fmin.reduce(winds[2]):
        raise NoResult("constant values")
    if abs(pitch) > _STEEP_DEG:
        sheet.note("rotation", f"the mean wind is tilted by {pitch:.0f} degrees")
    matrix = rotation.double_rotation(mean)
    sheet.put(rotation="double")
    return [Fluctuations(series, config.processing.detrend == "linear") for series in np.einsum("ij,jk", matrix, winds)]


def _air(config: Config, sonic: Sonic, mast: Mast, sheet: Sheet) -> Air | None:
    """Return the air by the mast's thermometer and hygrometer, or else as dry air at the sonic temperature."""
    if mast.measured("air_temperature"):
        return mast.air(sonic.height_m)
    celsius = sheet.get("sonic_temperature")
    return None if celsius is None else Air(celsius + ZERO_CELSIUS, mast.pressure(sonic.height_m))
