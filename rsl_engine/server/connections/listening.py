"""The socket of `rsl serve`, and the server on it."""

import gc
import os
import signal
import socket
from types import FrameType
from typing import TYPE_CHECKING

import uvicorn

from rsl_engine.base.errors import InputError
from rsl_engine.base.system_errors import system_cause
from rsl_engine.base.words import tr
from rsl_engine.server.connections.access import is_loopback
from rsl_engine.server.connections.protocol import BoundedProtocol

if TYPE_CHECKING:
    from fastapi import FastAPI


def bind(host: str, port: int, *, guarded: bool) -> socket.socket:
    """Only a `guarded` service, one with tokens, may take an address that other machines can reach."""
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM, proto=socket.IPPROTO_TCP)
    except (OSError, UnicodeError):
        raise InputError(tr("`{host}` is not an address of this machine").format(host=host)) from None
    family, kind, protocol, _, address = min(found, key=lambda one: one[0] != socket.AF_INET)
    if not guarded and not is_loopback(str(address[0])):
        raise InputError(
            tr(
                "other machines can reach {host}, so every client needs a token. Give --tokens FILE, "
                "with a line NAME = TOKEN for each."
            ).format(host=host)
        )
    # asyncio sends small replies at once only on a socket that names its protocol.
    listener = socket.socket(family, kind, protocol)
    try:
        if os.name == "posix":
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
        listener.listen()
    except OSError as error:
        listener.close()
        raise InputError(
            tr("cannot listen on {host}, port {port}: {cause}. Choose another with --host or --port.").format(
                host=host, port=port, cause=system_cause(error)
            )
        ) from None
    return listener


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


class Server(uvicorn.Server):
    def __init__(self, app: "FastAPI") -> None:
        super().__init__(
            uvicorn.Config(
                app,
                http=BoundedProtocol,
                log_level="warning",
                access_log=False,
                server_header=False,
                proxy_headers=False,
                ws="none",
            )
        )

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """A second Ctrl+C waits for no thread. An entry that is being written is whole or absent."""
        if self.should_exit and sig == signal.SIGINT:
            os._exit(128 + sig)
        super().handle_exit(sig, frame)


def run(app: "FastAPI", listener: socket.socket) -> None:
    """Until interrupted. Requests under way are finished first."""
    # The libraries and the policies stay for good, and each sweep over them would hold up every request.
    gc.freeze()
    Server(app).run([listener])
