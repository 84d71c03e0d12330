"""The list of commands."""

from collections.abc import Callable, Collection
from copy import copy
from typing import Annotated

import typer

from rsl_engine.cli import (
    assembling,
    audit,
    backtesting,
    backup,
    deciding,
    forecasting,
    life_data,
    plugins,
    policies,
    releasing,
    reporting,
    reviewing,
    serving,
    starting,
)
from rsl_engine.cli.terminal import PLUGIN_FILES, PluginFiles, add_plugins, command

app = typer.Typer(
    help="Decide from field data whether a used part will last until its next repair, and show why.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"rsl-engine {version('rsl-engine')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
    plugin: PluginFiles = None,
) -> None:
    PLUGIN_FILES.set(tuple(plugin or ()))


_COMMANDS: tuple[Callable[..., None], ...] = (
    starting.demo,
    starting.init,
    life_data.lifetimes,
    life_data.fit,
    backtesting.backtest,
    policies.template,
    deciding.evaluate,
    deciding.explain,
    policies.schedule,
    policies.check,
    deciding.diff,
    forecasting.forecast,
    assembling.assemble,
    reporting.report,
    reporting.plot,
    serving.serve,
    releasing.release,
    policies.schema,
)
for _function in _COMMANDS:
    app.command()(command(_function))

_audit = typer.Typer(help="Look into the ledger, prove it whole, and add to it.", no_args_is_help=True)
_audit.command("list")(command(audit.list_entries))
_AUDIT_COMMANDS: tuple[Callable[..., None], ...] = (
    audit.show,
    audit.export,
    audit.verify,
    audit.replay,
    backup.backup,
    backup.restore,
    audit.override,
    reviewing.holds,
    reviewing.lift,
    reviewing.queue,
    reviewing.close,
    reviewing.journal,
    reviewing.report,
    audit.reindex,
)
for _function in _AUDIT_COMMANDS:
    _audit.command()(command(_function))
app.add_typer(_audit, name="audit")

_plugins = typer.Typer(help="List, start and check plugins.")
_plugins.command("list")(command(plugins.list_plugins))
_plugins.command()(command(plugins.new))
_plugins.command()(command(plugins.check))
app.add_typer(_plugins, name="plugins")


@_plugins.callback(invoke_without_command=True)
def _list_by_default(context: typer.Context, plugin: PluginFiles = None) -> None:
    add_plugins(plugin)
    if context.invoked_subcommand is None:
        command(plugins.list_plugins)(plugin=None)


def app_for(names: Collection[str]) -> typer.Typer:
    """Without the other commands if one of these is known: typer would set up the flags of every one."""
    narrowed = copy(app)
    narrowed.registered_commands = [
        each for each in app.registered_commands if each.callback and each.callback.__name__ in names
    ]
    narrowed.registered_groups = [group for group in app.registered_groups if group.name in names]
    return narrowed if narrowed.registered_commands or narrowed.registered_groups else app
