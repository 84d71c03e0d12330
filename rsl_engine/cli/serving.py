"""`rsl serve`."""

from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Annotated

import typer

from rsl_engine.base.words import say
from rsl_engine.cli.options import LanguageCode, LedgerLocation, start_engine
from rsl_engine.cli.terminal import tell, warn

DEFAULT_LEDGER = "rsl-ledger.db"


def serve(
    policies: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A folder of policies; the shipped ones by default.")
    ] = None,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Any address but loopback needs --tokens.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="0 takes a free one.")] = 8000,
    ledger: LedgerLocation = None,
    tokens: Annotated[
        Path | None,
        typer.Option(metavar="FILE", envvar="RSL_TOKENS", help="A file of lines NAME = TOKEN ROLE."),
    ] = None,
    log: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Add a line of JSON for each request; - is standard output."),
    ] = None,
    lang: LanguageCode = "en",
) -> None:
    """Serve the bench page and the HTTP API, and record every decision."""
    from rsl_engine.server import create_app, require_extra

    require_extra("fastapi", "uvicorn", "httptools")
    from rsl_engine.ledger.ledger import Ledger
    from rsl_engine.server.connections.access import read_tokens
    from rsl_engine.server.connections.listening import bind, run, url_of
    from rsl_engine.server.connections.request_log import logging_requests
    from rsl_engine.server.served_policies import load_assemblies, load_policies

    named, roles = (None, None) if tokens is None else read_tokens(tokens)
    with (
        bind(host, port, guarded=named is not None) as listener,
        logging_requests(log) if log else nullcontext(),
    ):
        engine, location = start_engine(), ledger or str(Path(DEFAULT_LEDGER).absolute())
        loaded, assemblies = load_policies(engine, policies), load_assemblies(engine, policies)
        app = create_app(
            loaded, location, tokens=named, roles=roles, engine=engine, lang=lang, assemblies=assemblies
        )
        loaded = list(app.state.service.policies.values())
        warn(f"{policy.name}: {say(warning, lang)}" for policy in loaded for warning in policy.warnings)
        tell(
            f"Policies: {', '.join(policy.name for policy in loaded)}"
            + ("" if policies else " (shipped examples; serve your own with --policies)"),
            *([f"Assemblies: {', '.join(each.name for each in assemblies)}"] if assemblies else []),
            f"Ledger: {Ledger(location)}" + ("" if ledger else " (choose another with --ledger)"),
            f"Access: with a token, for {', '.join(named)}" if named else "Access: this machine only",
            f"Serving at {url_of(listener)} until Ctrl+C",
        )
        with suppress(KeyboardInterrupt):
            run(app, listener)
