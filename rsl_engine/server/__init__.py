"""The HTTP service and the bench page. `create_app` is the one public name here."""

import os
from collections.abc import Iterable, Mapping
from importlib.util import find_spec
from typing import TYPE_CHECKING

from rsl_engine.base.errors import MissingExtra

if TYPE_CHECKING:
    from fastapi import FastAPI

    from rsl_engine.engine import Engine
    from rsl_engine.planning.assembly.assembly import Assembly
    from rsl_engine.policy.policy import Policy

__all__ = ["create_app"]


def create_app(
    policies: Iterable["Policy"],
    ledger: str | os.PathLike[str],
    *,
    tokens: Mapping[str, str] | None = None,
    engine: "Engine | None" = None,
    lang: str = "en",
    roles: Mapping[str, str | Iterable[str]] | None = None,
    assemblies: Iterable["Assembly"] = (),
) -> "FastAPI":
    """The ASGI application that `rsl serve` runs.

    Args:
        policies: Those to serve, each under its `name`.
        ledger: A SQLite file or a PostgreSQL URL. The ledger is made if there is none.
        tokens: Each client's token, by the client's name. Without them only local requests are answered.
        engine: The one that loaded the policies, if it has plugins that are not installed.
        lang: The language of requests that name none.
        roles: A client's role, or several, by its name: "reader", "inspector", "engineer" or "approver".
            A token without one may read, decide and override.
        assemblies: Those that plans can be made for, each under its `name`.

    >>> from tempfile import TemporaryDirectory
    >>> from starlette.testclient import TestClient
    >>> from rsl_engine import Engine
    >>> with TemporaryDirectory() as folder:
    ...     app = create_app([Engine().load_policy("side-frame")], f"{folder}/depot.db")
    ...     with TestClient(app, "http://localhost") as client:
    ...         [policy["name"] for policy in client.get("/v1/policies").json()]
    ['side-frame']
    """
    require_extra("fastapi")
    from rsl_engine.server.app import build_app
    from rsl_engine.server.connections.access import Tokens
    from rsl_engine.server.service import Service

    access_tokens = None if tokens is None and not roles else Tokens(tokens or {}, roles or {})
    return build_app(Service(policies, ledger, engine, lang), access_tokens, assemblies)


def require_extra(*packages: str) -> None:
    if not all(map(find_spec, packages)):
        raise MissingExtra("the HTTP service", "server")
