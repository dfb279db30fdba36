"""`station process --publish`: putting reprocessed windows in the place of what was stored and sent."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import closing

from station.config import Config
from station.delivery import configured_sinks, deliver_batch
from station.records import Row
from station.store.archive import complete_from
from station.store.results import Store
from station.times import iso
from station.variables import WINDOW_TABLES

log = logging.getLogger(__name__)


class Publisher:
    """It works beside a running daemon. What cannot be sent now stays in the outbox for the daemon or the next run."""

    def __init__(self, config: Config, from_archive: bool) -> None:
        config.storage.directory.mkdir(parents=True, exist_ok=True)
        self._config, self._store = config, Store(config.storage.directory, configured_sinks(config))
        self._complete_from = complete_from(config.storage.directory, config.source) if from_archive else 0

    def storing(self, windows: Iterable[list[Row]]) -> Iterator[list[Row]]:
        for rows in windows:
            own = [row for row in rows if row.table in WINDOW_TABLES]
            if not own:
                self._store.add(row for row in rows if row.table != "alert")
            elif own[0].start < self._complete_from and self._store.latest("profile", own[0].end) == own[0].end:
                log.warning(
                    "the window from %s keeps its results: its raw data are no longer all there", iso(own[0].start)
                )
            else:
                self._store.replace(own[0].start, own[0].end, own, resend=True)
            yield rows

    def send(self) -> str | None:
        """Empty the outbox into InfluxDB. Return what went wrong, if anything did."""
        from station.publish.influx import InfluxSink, Unavailable

        with closing(self._store) as store:
            store.sync()
            if not self._config.influxdb:
                return None
            before = store.outbox.refusals()[0]
            try:
                with closing(InfluxSink(self._config.influxdb, self._config.site.name)) as sink:
                    while deliver_batch(store, sink):
                        pass
            except Unavailable as error:
                return f"InfluxDB: {error}. The results are stored, and wait in the outbox"
            count, reason = store.outbox.refusals()
            return f"InfluxDB refused {count - before} rows: {reason}" if count > before else None
