"""`rsl evaluate` and `rsl explain`."""

from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rsl_engine.base.errors import InputError, suggest
from rsl_engine.base.json_text import to_json
from rsl_engine.base.layout import aligned
from rsl_engine.cli.options import AsJson, AsOf, Language, Parts, PolicyName, Settings, load_policy
from rsl_engine.cli.reading import reads_tables
from rsl_engine.cli.terminal import CHECK_FAILED, show, tell, warn
from rsl_engine.tables.options import ReadOptions

if TYPE_CHECKING:
    from rsl_engine.policy.run import Run

MOST_SHOWN = 200


@reads_tables
def evaluate(
    policy: PolicyName,
    parts: Parts,
    *,
    as_of: AsOf = None,
    settings: Settings = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="The verdicts file to write.")] = None,
    fail_on: Annotated[
        list[str] | None, typer.Option(metavar="VERDICT", help="Exit with status 1 if any part gets it.")
    ] = None,
    lang: Language = "en",
    read: ReadOptions,
) -> None:
    """Give each part a verdict and a reason."""
    loaded = load_policy(policy, settings)
    verdicts = [*loaded.verdicts, "undetermined"]
    for verdict in set(fail_on or ()) - set(verdicts):
        raise InputError(f"--fail-on: the policy has no verdict `{verdict}`. {suggest(verdict, verdicts)}")
    run = loaded.evaluate(parts, as_of=as_of, read=read, lang=lang)
    warn(run.warnings)
    if out:
        run.write(out)
        tell(f"Wrote {out}")
    else:
        show(*verdict_lines(run), "")
    show(count_line(run))
    if any(run.counts[verdict] for verdict in fail_on or ()):
        raise typer.Exit(CHECK_FAILED)


@reads_tables
def explain(
    policy: PolicyName,
    parts: Parts,
    *,
    id: Annotated[str, typer.Option("--id", metavar="ID", help="The part; join several id fields by /.")],
    as_of: AsOf = None,
    settings: Settings = None,
    as_json: AsJson = False,
    lang: Language = "en",
    read: ReadOptions,
) -> None:
    """Show why one part got its verdict."""
    decisions = load_policy(policy, settings).evaluate(parts, as_of=as_of, read=read).decisions(id)
    if len(decisions) > 1:
        warn([f"{len(decisions)} parts have this id; each is explained"])
    if as_json:
        explained = [decision.to_dict(lang) for decision in decisions]
        print(to_json(explained if len(explained) > 1 else explained[0]))
    else:
        print("\n\n".join(decision.explain(lang) for decision in decisions))


def verdict_lines(run: "Run") -> list[str]:
    texts = run.table.head(MOST_SHOWN)["reason"]
    rows = [
        (decision.id or f"row {row + 1}", decision.verdict, decision.rule or "-", texts[row])
        for row, decision in enumerate(islice(run, MOST_SHOWN))
    ]
    more = [f"... and {len(run) - MOST_SHOWN:,} more; write them all with --out FILE"]
    return aligned([("part", "verdict", "rule", "reason"), *rows]) + more * (len(run) > MOST_SHOWN)


def count_line(run: "Run") -> str:
    counts = ", ".join(f"{count:,} {verdict}" for verdict, count in run.counts.items())
    return f"{len(run):,} {'part' if len(run) == 1 else 'parts'} as of {run.as_of}: {counts}"
