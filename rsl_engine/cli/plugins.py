"""`rsl plugins`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from rsl_engine.base.json_text import to_json
from rsl_engine.base.layout import aligned
from rsl_engine.cli.options import AsJson, start_engine
from rsl_engine.cli.terminal import CHECK_FAILED, command_line, show


def list_plugins(as_json: AsJson = False) -> None:
    """Show each plugin with what it offers, or why it failed to load."""
    plugins = start_engine(quiet=True).plugins
    if as_json:
        keys = "name", "package", "version", "failure", "signatures"
        print(to_json([{key: getattr(plugin, key) for key in keys} for plugin in plugins]))
        return
    for position, plugin in enumerate(plugins):
        rows: list[Any] = [
            (sort, signature) for sort, signatures in plugin.signatures.items() for signature in signatures
        ]
        if plugin.failure:
            rows = [("FAILED to load", plugin.failure)]
        if position:
            show("")
        show(f"{plugin.name}   {plugin.package or ''} {plugin.version or ''}".rstrip())
        show(*aligned(rows or [("offers nothing", "")], 2))


def new(
    name: Annotated[Path, typer.Argument(metavar="NAME", help="The folder to make, and the plugin's name.")],
) -> None:
    """Write a small plugin package, with one working example of each hook."""
    from rsl_engine.testing import new_plugin

    folder = command_line(name if name.is_absolute() else f"./{name}")
    show(*(f"Wrote {path}" for path in new_plugin(name)), "", "Install it and try it:")
    show(
        f"  pip install -e {folder}", f"  rsl plugins check {name.absolute().name.lower().replace('_', '-')}"
    )


def check(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="One plugin; all by default.")] = None,
) -> None:
    """Run the conformance suite."""
    from rsl_engine.testing import check_plugin

    engine, passed = start_engine(quiet=True), list[bool]()
    for each in [name] if name else dict.fromkeys(plugin.name for plugin in engine.plugins):
        for result in check_plugin(each, engine=None if each.endswith(".py") else engine):
            passed.append(result.passed)
            show(f"{'ok    ' if result.passed else 'FAILED'}   {each}: {result.sort} {result.name}")
            for line in "\n".join(result.faults).splitlines():
                show(f"         {line}")
    show(f"{sum(passed)} of {len(passed)} offers conform")
    if not all(passed):
        raise typer.Exit(CHECK_FAILED)
