"""The science as pure functions: arrays in, values out, SI units, no clock, I/O or config.

Heights `z` are above the displacement plane. A method that has no answer raises `NoResult` with the reason.
"""

from station.physics.common import NoResult

__all__ = ["NoResult"]
