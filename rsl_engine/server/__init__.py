"""The HTTP service and the bench page. `create_app` is the one public name here."""

import os
from collections.abc import Iterable, Mapping
from importlib.util import find_spec
from typing import TYPE_CHECKING

from rsl_engine.base.errors import MissingExtra

if TYPE_CHECKING:
    from fastapi import FastAPI

    from rsl_engine.engine import Engine
    from rsl_engine.policy.policy import Policy

__all__ = ["create_app"]


def create_app(
    policies: Iterable["Policy"],
    ledger: str | os.PathLike[str],
    *,
    tokens: Mapping[str, str] | None = None,
    engine: "Engine | None" = None,
    lang: str = "en",
) -> "FastAPI":
    """The ASGI application that `rsl serve` runs. It makes the ledger, a file or a URL, if there is none.

    `tokens` maps each client's name to its token; without them only this machine is answered. Give the
    `engine` that loaded the policies if it has plugins that are not installed. `lang` is the language of
    requests that name none.
    """
    require_extra("fastapi")
    from rsl_engine.server.access import Tokens
    from rsl_engine.server.app import build_app
    from rsl_engine.server.service import Service

    keepers = None if tokens is None else Tokens(tokens)
    return build_app(Service(policies, ledger, engine, lang), keepers)


def require_extra(*packages: str) -> None:
    if not all(map(find_spec, packages)):
        raise MissingExtra("the HTTP service", "server")
