"""Fluxes and similarity scales from the moments."""

from station.config import Config
from station.physics import similarity
from station.physics.common import ZERO_CELSIUS
from station.process.level import Level


def sonic_fluxes(config: Config, level: Level) -> None:
    sheet = level.sheet
    ustar = similarity.friction_velocity(sheet.need("cov_u_w"), sheet.need("cov_v_w"))
    sheet.put(ustar=ustar)
    with sheet.step("tau"):
        air = level.need_air()
        sheet.put(tau=air.density * ustar**2, air_density=air.density, air_heat_capacity=air.heat_capacity)
        sheet.put(air_temperature=air.temperature - ZERO_CELSIUS, air_pressure=air.pressure / 1000)
    with sheet.step("H"):
        sheet.put(H=level.watts(sheet.need("cov_w_ts")), H_kind="buoyancy")
    with sheet.step("obukhov_length, theta_star"):
        length = similarity.obukhov_length(ustar, sheet.need("cov_w_ts"), level.kelvin)
        theta_star = similarity.temperature_scale(sheet.need("cov_w_ts"), ustar)
        sheet.put(obukhov_length=length, zeta=level.z / length, theta_star=theta_star)
