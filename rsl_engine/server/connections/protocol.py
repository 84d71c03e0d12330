"""Bounds on one connection. uvicorn buffers headers of any size, and waits on a client for ever."""

import asyncio
import json
import time
from http import HTTPStatus

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from rsl_engine.server.connections.bodies import LONGEST_SILENCE

LARGEST_HEAD = 65_536
"""Bytes in a request's line and headers."""
SILENCE_ON_STOP, GRACE_ON_STOP = 3.0, 20.0
"""Seconds for which a stopping service waits for a client: at a stretch, and in all."""
_TICK = 0.5


class BoundedProtocol(HttpToolsProtocol):
    """Only time spent waiting for the client counts, so the service's own work is never cut short."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._buffered, self._unsent = 0, 0
        self._in_body = self._stopping = self._refused = False
        self._last_progress, self._grace = time.monotonic(), GRACE_ON_STOP
        self._watch = self.loop.call_later(_TICK, self._check_client)

    def connection_lost(self, exc: Exception | None) -> None:
        self._watch.cancel()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        while data and not self._refused and not self.transport.is_closing():
            room = LARGEST_HEAD - self._buffered
            piece, data = data[:room], data[room:]
            self._buffered += len(piece)
            super().data_received(piece)
            if self._buffered >= LARGEST_HEAD:
                self._refuse(431, f"the headers are over the limit of {LARGEST_HEAD} bytes")

    def on_headers_complete(self) -> None:
        self._note_progress(in_body=True)
        super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._note_progress(in_body=True)
        super().on_body(body)

    def on_message_complete(self) -> None:
        self._note_progress(in_body=False)
        super().on_message_complete()

    def shutdown(self) -> None:
        self._stopping = True
        super().shutdown()

    def _note_progress(self, *, in_body: bool) -> None:
        """A byte more of a header is none, or one byte a second would keep a connection for ever."""
        self._buffered, self._in_body, self._last_progress = 0, in_body, time.monotonic()

    def _check_client(self) -> None:
        self._watch = self.loop.call_later(_TICK, self._check_client)
        now, unsent = time.monotonic(), self.transport.get_write_buffer_size()
        answering = self.cycle is not None and not self.cycle.response_complete
        receiving = self.transport.is_reading() and (self._in_body or not answering)
        if not (receiving or unsent) or unsent != self._unsent:
            self._last_progress = now
        self._unsent = unsent
        if self._stopping and (receiving or unsent):
            self._grace -= _TICK
        # A stalled body is first answered by its route, in the request's language.
        limit = SILENCE_ON_STOP if self._stopping or self._refused else LONGEST_SILENCE + 2 * _TICK
        if now - self._last_progress > limit or self._grace <= 0:
            if answering and self._stopping:
                self._refuse(503, "the service is stopping, and nothing was recorded. Send it again.")
            self.transport.abort()

    def _refuse(self, status: int, message: str) -> None:
        """What the client still sends is dropped. To close on it at once could lose it this reply."""
        under_way = self.cycle is not None and not self.cycle.response_complete
        if under_way and (self.cycle.response_started or not self.cycle.more_body):
            self.transport.abort()  # a reply now would be taken for that to an earlier request
        elif not self._refused:
            body = json.dumps({"error": message, "field": None})
            head = f"HTTP/1.1 {status} {HTTPStatus(status).phrase}\r\ncontent-type: application/json\r\n"
            self.transport.write(
                f"{head}content-length: {len(body)}\r\nconnection: close\r\n\r\n{body}".encode()
            )
        self._refused, self._last_progress = True, time.monotonic()
