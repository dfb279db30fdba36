"""Removing samples that cannot be trusted, and saying how many and why."""

import numpy as np

from station.config.science import Processing
from station.config.sensors import Instrument, Sonic
from station.physics.common import BoolArray, FloatArray
from station.process import coverage
from station.process.sheet import Sheet
from station.records import Samples

_WORTH_A_NOTE = 0.01  # share of the samples


def flagged(settings: Processing, instrument: Instrument, samples: Samples, sheet: Sheet, subject: str) -> BoolArray:
    """Return the samples that the instrument itself calls bad."""
    if not settings.diagnostics or "fault" not in samples.values:
        return np.zeros(len(samples), bool)
    faults = samples.values["fault"]
    bad = faults > 0
    if np.count_nonzero(bad) > _WORTH_A_NOTE * len(samples):
        sheet.note(subject, f"{bad.sum()} samples flagged by the instrument, mostly {instrument.explain(faults)}")
    return bad


def screen_sonic(
    settings: Processing, sonic: Sonic, samples: Samples, rate_hz: float, sheet: Sheet
) -> tuple[FloatArray, FloatArray]:
    """Return (u, v, w), which are missing together or not at all, and sonic temperature."""
    coverage.note_impossible(sheet, samples)
    winds, ts = np.array([samples.get(axis) for axis in "uvw"]), samples.get("ts").copy()
    rejected = flagged(settings, sonic, samples, sheet, "sonic")
    ts[rejected] = np.nan
    winds[:, rejected | np.isnan(winds).any(axis=0)] = np.nan
    sheet.put(n_rejected=int(rejected.sum()))
    return winds, ts
