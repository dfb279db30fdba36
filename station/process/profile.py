"""Fluxes from the mast alone."""

from station.config import Config
from station.physics import mast_flux
from station.physics.common import NoResult
from station.physics.similarity import BUSINGER
from station.process.mast import Mast
from station.process.sheet import Sheet


def mast_fluxes(config: Config, mast: Mast, sheet: Sheet) -> None:
    displacement = sheet.need("displacement_m")
    wind = mast.wind(displacement, config.profile.wind_heights_m)
    theta = mast.theta(displacement, config.profile.temperature_heights_m)
    with sheet.step("businger"):
        if not mast.levels:
            raise NoResult("no mast")
        scales = mast_flux.integrated_profile_scales(wind, theta, sheet.need("roughness_m"), BUSINGER)
        heat = mast.air(theta.z[0] + displacement).volumetric_heat_capacity * scales.heat_flux
        sheet.put(ustar_businger=scales.ustar, H_businger=heat, obukhov_length_businger=scales.obukhov_length)
