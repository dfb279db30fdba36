"""Starting, running and stopping everything."""

import asyncio
import hashlib
import logging
import socket
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from functools import partial
from typing import Any

from station.acquire.supervisor import default_baud, listen, supervise
from station.clock import Clock
from station.config import Config
from station.daemon.closer import Closer
from station.daemon.follower import Follower
from station.daemon.jobs import Job, Work
from station.daemon.live import LiveTable
from station.daemon.recorder import Recorder
from station.delivery import configured_sinks
from station.errors import StationError
from station.store.disk import locked
from station.store.results import Store

log = logging.getLogger(__name__)

_RECORD_S = 0.4  # so that a kill costs well under a second of samples
_STOP_LIMIT_S = 8.0


class Daemon:
    """With `paced=False` nothing recurs by itself: a simulation calls `catch_up` after it moves the clock."""

    def __init__(self, config: Config, clock: Clock, report: Callable[[str], None], paced: bool = True) -> None:
        self.config, self.clock = config, clock
        self._report, self._paced = report, paced
        self._tasks: list[asyncio.Task[Any]] = []
        self._flushes: list[Callable[[], Awaitable[None]]] = []

    @asynccontextmanager
    async def running(self) -> AsyncIterator["Daemon"]:
        async with AsyncExitStack() as stack:
            self._open(stack)
            self._connect_outputs()
            links = [self._connect(name) for name in self.recorder.feeds]
            if self._paced:
                self._tasks += [asyncio.create_task(job.repeat()) for job in self.jobs]
            try:
                yield self
            finally:
                await _cancel(links)
                await self._stop()

    def _open(self, stack: AsyncExitStack) -> None:
        config, directory = self.config, self.config.storage.directory
        try:
            directory.mkdir(parents=True, exist_ok=True)
            stack.enter_context(locked(directory / "daemon.lock", wait=False))
        except BlockingIOError:
            raise StationError(
                f"another station is already running on {directory}; stop it, or set another storage.directory"
            ) from None
        except OSError as error:
            raise StationError(f"storage.directory: cannot write to {directory}: {error.strerror}") from None
        self.recorder = recorder = Recorder(config, self.clock)
        self.store = Store(directory, configured_sinks(config))
        stack.callback(self.store.close)
        self.closer = Closer(config, recorder, self.store, self._report)
        self._recording = self._job("recording", _RECORD_S, recorder.record)
        self._decoding = [self._job(f"decoding {n}", 1, partial(recorder.decode, f)) for n, f in recorder.feeds.items()]
        self._closing = self._job("computing windows", 1, self.closer.step)
        self._syncing = self._job("syncing", config.storage.sync_s - _RECORD_S, self._sync)
        self._reporting = [self._job("writing live rows", 2, LiveTable(config, recorder, self.store).step)]
        self.jobs = [self._recording, *self._decoding, self._closing, *self._reporting, self._syncing]
        for job in self.jobs:
            stack.callback(job.close)

    def _job(self, name: str, interval_s: float, work: Work) -> Job:
        return Job(name, interval_s, work, lambda error: None)

    def _sync(self) -> None:
        for feed in self.recorder.feeds.values():
            feed.writer.sync()

    def _connect(self, name: str) -> asyncio.Task[Any]:
        inbox = self.recorder.feeds[name].inbox
        identity = f"{socket.gethostname()} {self.config.storage.directory.resolve()} {name}"
        session = "flux" + hashlib.sha256(identity.encode()).hexdigest()[:16]
        source = self.config.source[name]
        source.login()  # an unreadable password file is the user's to mend, now
        connect: Callable[[], Awaitable[None]] = partial(
            listen, source, default_baud(self.config, name), inbox, session
        )
        if not source.url:
            connect = Follower(self.config, name, self.recorder.feeds[name]).follow
        return asyncio.create_task(supervise(name, connect, inbox))

    def _connect_outputs(self) -> None:
        if self.config.influxdb:
            from station.daemon.sender import InfluxSender

            sender = InfluxSender(self.config.influxdb, self.config.site.name, self.store)
            self._keep("sending to InfluxDB", sender.run)
            self._flushes.append(sender.flush)

    def _keep(self, name: str, work: Callable[[], Coroutine[Any, Any, Any]]) -> None:
        """Run a task for as long as the daemon, starting it again if it fails."""

        async def keep() -> None:
            while True:
                try:
                    await work()
                except Exception:
                    log.exception("%s failed", name)
                await asyncio.sleep(5)

        self._tasks.append(asyncio.create_task(keep()))

    async def catch_up(self) -> None:
        """Take everything that has arrived through every stage, once."""
        for job in self.jobs:
            if job is not self._syncing:
                await job.run()

    async def _stop(self) -> None:
        await _cancel(self._tasks)
        await self._recording.run()
        await self._syncing.run(self._close_archives)
        with suppress(TimeoutError):  # whatever is left over, the next start picks up
            async with asyncio.timeout(_STOP_LIMIT_S if self._paced else None):
                for job in self._decoding:
                    await job.run()
                await self._closing.run(partial(self.closer.step, hurry=True))
                await asyncio.gather(*(flush() for flush in self._flushes))

    def _close_archives(self) -> None:
        for feed in self.recorder.feeds.values():
            feed.writer.close()


async def _cancel(tasks: list[asyncio.Task[Any]]) -> None:
    for task in tasks:
        task.cancel()
    if tasks:
        await asyncio.wait(tasks, timeout=3)
