"""Messages to people through apprise, each kept until its target has taken it."""

import hashlib
import logging
import threading
import time
from collections.abc import Iterable, Sequence
from typing import Any

from station.errors import StationError

log = logging.getLogger(__name__)

_MOST_WAITING = 500
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 2.0, 300.0


def targets(urls: Sequence[str]) -> dict[str, Any]:
    """Return an apprise object for each URL, under a name that does not give its secret away."""
    found = {}
    for place, url in enumerate(urls, 1):
        import apprise

        target = apprise.Apprise()
        if not target.add(url):
            raise StationError(f"alerts.notify[{place}]: apprise does not take this URL; check its scheme and parts")
        found[hashlib.sha256(url.encode()).hexdigest()[:16]] = target
    return found


class Notifier:
    """`waiting` holds (target, title, body). Each target gets its messages in order, whatever the others do."""

    def __init__(self, urls: Sequence[str], waiting: Iterable[Sequence[str]] = ()) -> None:
        self._targets = targets(urls)
        self._waiting = [tuple(entry) for entry in waiting if entry[0] in self._targets]
        self._retries: dict[str, tuple[float, float]] = {}  # when, and the pause before it
        self._lock = threading.Lock()

    @property
    def waiting(self) -> list[tuple[str, ...]]:
        with self._lock:
            return list(self._waiting)

    def add(self, title: str, body: str) -> None:
        with self._lock:
            self._waiting += [(name, title, body) for name in self._targets]
            if len(self._waiting) > _MOST_WAITING * len(self._targets):
                log.warning("the oldest undelivered message is dropped: %s", self._waiting.pop(0)[1])

    def deliver(self) -> bool:
        """Try each target's oldest message, and return whether any went."""
        sent = False
        for place, (name, target) in enumerate(self._targets.items(), 1):
            due, pause = self._retries.get(name, (0, _FIRST_PAUSE_S / 2))
            if (entry := next((entry for entry in self.waiting if entry[0] == name), None)) and time.monotonic() >= due:
                if target.notify(title=entry[1], body=entry[2], body_format="text"):
                    self._retries.pop(name, None)
                    with self._lock:
                        if entry in self._waiting:
                            self._waiting.remove(entry)
                    sent = True
                else:
                    log.warning("alerts.notify[%d] did not take a message; it will be sent again", place)
                    pause = min(2 * pause, _LONGEST_PAUSE_S)
                    self._retries[name] = time.monotonic() + pause, pause
        return sent
