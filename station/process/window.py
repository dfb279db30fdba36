"""The one computation of a window, for the daemon and for reprocessing. It reads nothing but its arguments."""

from station.config import Config
from station.process.fluxes import sonic_fluxes
from station.process.level import Level
from station.process.mast import Mast, mast_means
from station.process.multiscale import heat_time_scales, nonlocal_heat_flux
from station.process.profile import mast_fluxes
from station.process.sheet import Sheet
from station.process.sigma_theta import temperature_variance
from station.process.sonic import sonic_level
from station.records import Calibration, Row, Window


def compute_window(config: Config, window: Window, calibration: Calibration) -> list[Row]:
    """Return the window's rows in every table. `config` is the version in force at its start."""
    mast = mast_means(config, window)
    surface = {"displacement_m": config.site.displacement, "roughness_m": config.site.roughness}
    fluxes = {
        name: Sheet("flux", sonic=name, height_m=s.height_m, **surface) for name, s in sorted(config.sonic.items())
    }
    levels = [
        level for name, sheet in fluxes.items() if (level := _sonic(config, name, window, mast, calibration, sheet))
    ]
    for level in levels:
        nonlocal_heat_flux(level, levels, mast)
    profile = Sheet("profile", **surface)
    mast_fluxes(config, mast, profile)
    sheets = [*fluxes.values(), *mast.levels.values(), profile]
    return [sheet.row(window.start, window.end, config.digest) for sheet in sheets]


def _sonic(
    config: Config, name: str, window: Window, mast: Mast, calibration: Calibration, sheet: Sheet
) -> Level | None:
    key = f"sonic.{name}"
    for note in window.notes.get(key, ()):
        sheet.note("sonic", note)
    with sheet.step("sonic"):
        level = sonic_level(config, name, window.sensors[key], mast, calibration, sheet)
        for step in (sonic_fluxes, temperature_variance, heat_time_scales):
            with sheet.step(step.__name__):
                step(level)
        return level
    return None


def failed_window(config: Config, start: int, cause: str) -> list[Row]:
    """Return the rows of a window whose computation broke off."""
    sheets = [Sheet("flux", sonic=name) for name in sorted(config.sonic)] + [Sheet("profile")]
    sheets += [Sheet("mast", height_m=height) for height in sorted({level.height_m for level in config.mast})]
    for sheet in sheets:
        sheet.note("window", cause)
    return [sheet.row(start, start + config.window.length, config.digest) for sheet in sheets]
