"""How well one series of values agrees with another, gathered a pair at a time."""

import math
from dataclasses import dataclass


@dataclass
class Agreement:
    """Welford's running moments of a method (y) against its reference (x)."""

    n: int = 0
    mean_x: float = 0.0
    mean_y: float = 0.0
    _xx: float = 0.0
    _yy: float = 0.0
    _xy: float = 0.0

    def add(self, x: float, y: float) -> None:
        self.n += 1
        dx, dy = x - self.mean_x, y - self.mean_y
        self.mean_x += dx / self.n
        self.mean_y += dy / self.n
        self._xx += dx * (x - self.mean_x)
        self._yy += dy * (y - self.mean_y)
        self._xy += dx * (y - self.mean_y)

    @property
    def r(self) -> float:
        """The correlation coefficient; NaN from fewer than three pairs or without spread."""
        return self._xy / math.sqrt(self._xx * self._yy) if self.n > 2 and self._xx * self._yy > 0 else math.nan

    @property
    def slope(self) -> float:
        return self._xy / self._xx if self.n > 2 and self._xx > 0 else math.nan

    @property
    def bias(self) -> float:
        return self.mean_y - self.mean_x if self.n else math.nan

    @property
    def rmse(self) -> float:
        return math.sqrt(max(0, self._xx + self._yy - 2 * self._xy) / self.n + self.bias**2) if self.n else math.nan

    @property
    def spread_y(self) -> float:
        """The standard deviation of y: for relative errors, the DE of Miao et al. (37), whose mean is AE (36)."""
        return math.sqrt(self._yy / self.n) if self.n else math.nan
