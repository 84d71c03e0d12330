"""`rsl demo` and `rsl init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from rsl_engine.cli.deciding import count_line, verdict_lines
from rsl_engine.cli.life_data import show_model
from rsl_engine.cli.options import open_ledger, start_engine
from rsl_engine.cli.terminal import progress_bar, show, warn

EXAMPLE = "side-frame"
SAMPLE = "parts.csv"
SAMPLE_DAY = "2026-01-01"
"""The day that every shipped sample of parts is made for."""


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write the results.")] = Path("rsl-demo"),
) -> None:
    """Do the whole job on the shipped example."""
    from rsl_engine.report.page import write_report

    policy = start_engine().load_policy(EXAMPLE)
    run = policy.evaluate(policy.path.with_name(SAMPLE), as_of=SAMPLE_DAY)
    with open_ledger(str(out / "ledger.db")) as ledger:
        entry = ledger.record(run)
    run.write(out / "verdicts.csv")
    with progress_bar("Writing the report"):
        warn(write_report(policy, run, out=out / "report.html"))
    show("1. The life model, fitted to real field data", "")
    for model in policy.models.values():
        show_model(model, tables=False)
    show("", f"2. Verdicts of the policy `{policy.name}` on a sample batch (invented data)", "")
    show(*verdict_lines(run.table), "", count_line(run.counts, run.as_of))
    show("", "3. One verdict, explained", "")
    rejected = [decision for decision in run if decision.verdict == policy.verdicts[-1]]
    print((rejected or [run[0]])[-1].explain())
    show(
        "",
        f"Wrote {out / 'verdicts.csv'}",
        f"Wrote {out / 'report.html'}: open it in a browser",
        f"Recorded as run {entry.number} in {ledger}",
        "Next: `rsl init my-policy` copies this policy for you to edit.",
    )


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to make.")],
    source: Annotated[
        str, typer.Option("--from", metavar="NAME", help="The shipped policy to copy.")
    ] = EXAMPLE,
) -> None:
    """Copy a shipped policy, with its data, to edit."""
    copies = start_engine().copy_policy(source, folder)
    show(*(f"Wrote {copy}" for copy in copies), "", f"Edit {folder / 'policy.yaml'}, then:")
    show(f"  rsl check {shlex.quote(str(folder))}")
    if folder / SAMPLE in copies:
        show(f"  rsl evaluate {shlex.join([str(folder), str(folder / SAMPLE)])} --as-of {SAMPLE_DAY}")
