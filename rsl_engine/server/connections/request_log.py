"""One line of JSON for each request.

Nothing that a client wrote is in it, so a token in the wrong place, or a part's data, cannot reach a log.
"""

import json
import logging
import os
import sys
import time
import uuid
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from logging.handlers import WatchedFileHandler

from starlette.types import ASGIApp, Message, Receive, Scope, Send

_log = logging.getLogger("rsl_engine.requests")
# An embedding program's own level should not turn these on: it sets that of this logger.
_log.setLevel(_log.level or logging.WARNING)
_METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")


@dataclass
class Exchange:
    """A request and its reply. `route` is the pattern, and None if the request was refused before one."""

    id: str
    client: str | None
    method: str
    route: str | None = None
    policy: str | None = None
    operator: str | None = None
    status: int = 500
    seconds: float = 0.0
    entry: int | None = None
    error: str | None = None


class RequestLogMiddleware:
    """Logs each exchange, and passes it to `observe`."""

    def __init__(
        self, app: ASGIApp, policies: Callable[[], Container[str]], observe: Callable[[Exchange], None]
    ) -> None:
        self._app, self._policies, self._observe = app, policies, observe

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        method = scope["method"] if scope["method"] in _METHODS else "other"
        exchange = Exchange(uuid.uuid4().hex, (scope.get("client") or [None])[0], method)
        start, outer_route = time.perf_counter(), scope.get("route")

        async def send_with_id(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = message.get("headers", ())
                exchange.status = message["status"]
                exchange.entry = next((int(value) for name, value in headers if name == b"rsl-entry"), None)
                message["headers"] = [*headers, (b"x-request-id", exchange.id.encode())]
            await send(message)

        try:
            await self._app(scope, receive, send_with_id)
        except Exception as error:
            scope["rsl.error"] = type(error).__name__
            raise
        finally:
            exchange.seconds = round(time.perf_counter() - start, 4)
            if (route := scope.get("route")) is not outer_route:
                exchange.route = getattr(route, "path", None)
            if (name := scope.get("path_params", {}).get("name")) in self._policies():
                exchange.policy = name
            exchange.operator, exchange.error = scope.get("rsl.operator"), scope.get("rsl.error")
            self._observe(exchange)
            if _log.isEnabledFor(logging.INFO):
                now = datetime.now(UTC).isoformat(timespec="milliseconds")
                _log.info(json.dumps({"time": now, **asdict(exchange)}, ensure_ascii=False))


@contextmanager
def logging_requests(file: str) -> Iterator[None]:
    """To the end of a file, which is opened anew when it is rotated, or to standard output for `-`."""
    kind = WatchedFileHandler if os.name == "posix" else logging.FileHandler
    handler = logging.StreamHandler(sys.stdout) if file == "-" else kind(file, encoding="utf-8")
    level = _log.level
    _log.addHandler(handler)
    _log.setLevel(logging.INFO)
    try:
        yield
    finally:
        _log.setLevel(level)
        _log.removeHandler(handler)
        handler.close()
