"""One run of reprocessing, from the recorded data to rows in order of time."""

import uuid
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

from station.batch.plan import Mapper, find_parts, plan_windows
from station.batch.task import Task, run_task
from station.config import Config
from station.errors import StationError
from station.records import Calibration, Row
from station.times import EARLIEST, LATEST, iso

_TASK_WINDOWS = 6


class Run:
    """Iterating yields each window's rows."""

    def __init__(
        self,
        config: Config,
        files: Sequence[Path] = (),
        period: tuple[int, int] = (EARLIEST, LATEST),
        archive: bool = False,
        mapper: Mapper = map,
    ) -> None:
        self.config, self._mapper = config, mapper
        parts, failures = find_parts(config, files, archive, mapper)
        self.plan = plan_windows(config, parts, *period)
        self.failures = dict(zip(failures, failures, strict=True))
        self.bad: dict[str, int] = {}
        if not self.plan:
            first, last = (pick(time for part in parts for span in part.spans for time in span) for pick in (min, max))
            raise StationError(f"no finished window lies in that period; the data run from {iso(first)} to {iso(last)}")

    def _tasks(self) -> list[Task]:
        run, windows, tasks = uuid.uuid4().hex, iter(self.plan.items()), []
        while plan := dict(islice(windows, _TASK_WINDOWS)):
            tasks.append(Task(run, self.config, plan, dict.fromkeys(plan, Calibration())))
        return tasks

    def __iter__(self) -> Iterator[list[Row]]:
        for outcome in self._mapper(run_task, self._tasks()):
            self.bad |= outcome.bad
            self.failures |= outcome.failures
            yield from outcome.windows
