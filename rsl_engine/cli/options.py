"""Arguments and flags that several commands share."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated

import typer

from rsl_engine.base.errors import InputError
from rsl_engine.base.words import tr
from rsl_engine.cli.terminal import PLUGIN_FILES, warn

if TYPE_CHECKING:
    from rsl_engine.engine import Engine
    from rsl_engine.ledger.ledger import Ledger
    from rsl_engine.policy.policy import Policy

PolicyName = Annotated[
    str, typer.Argument(metavar="POLICY", help="A file, a folder or a shipped policy's name.")
]
Parts = Annotated[
    str, typer.Argument(metavar="PARTS", help="A table with one row for each part, or a database URL.")
]
AsOf = Annotated[str | None, typer.Option(metavar="DATE", help="The day of the decision; today by default.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a parameter of the policy.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
LanguageCode = Annotated[
    str, typer.Option(metavar="CODE", help="The language of reasons, explanations and errors, as ru.")
]

Style = Annotated[
    str | None,
    typer.Option(metavar="excel-ru", help="Write CSV as Russian Excel reads it: `;` and decimal commas."),
]
LedgerLocation = Annotated[
    str | None,
    typer.Option(
        "--ledger", metavar="PATH_OR_URL", envvar="RSL_LEDGER", help="A SQLite file or a PostgreSQL URL."
    ),
]
Operator = Annotated[
    str | None,
    typer.Option(metavar="NAME", envvar="RSL_OPERATOR", help="Who is recorded; your login by default."),
]


def pairs(given: Iterable[str] | None, flag: str) -> dict[str, str]:
    """Read repeated KEY=VALUE flags."""
    found: dict[str, str] = {}
    for text in given or ():
        key, sign, value = (part.strip() for part in text.partition("="))
        if not sign or not key:
            raise InputError(tr("{flag} takes KEY=VALUE, but got {text}").format(flag=flag, text=repr(text)))
        if found.setdefault(key, value) != value:
            raise InputError(tr("{flag} gives `{key}` twice").format(flag=flag, key=key))
    return found


def start_engine(*, quiet: bool = False) -> "Engine":
    from rsl_engine.engine import Engine

    engine = Engine(dict.fromkeys(PLUGIN_FILES.get()))
    warn(
        tr("the plugin {plugin} failed to load: {cause}").format(plugin=p, cause=p.failure)
        for p in engine.plugins
        if p.failure and not quiet
    )
    return engine


def open_ledger(location: str, operator: str | None = None) -> "Ledger":
    from rsl_engine.ledger.ledger import Ledger

    return Ledger(location, operator=operator, engine=start_engine())


def load_policy(name: str, settings: Iterable[str] | None = None) -> "Policy":
    return start_engine().load_policy(name, parameters=pairs(settings, "--set"))
