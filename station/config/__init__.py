"""The station's TOML file: what it may hold, and how it is read."""

from station.config.load import load_config, parse_config
from station.config.model import Config

__all__ = ["Config", "load_config", "parse_config"]
