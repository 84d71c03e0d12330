"""A recorded run as a table of verdicts."""

from dataclasses import replace

import polars as pl

from rsl_engine.ledger.standing.present import Present
from rsl_engine.ledger.storage.chain import Entry
from rsl_engine.policy.running.batch_warnings import ledger_flags
from rsl_engine.policy.running.evaluator import Evaluation
from rsl_engine.policy.running.standing import Standing
from rsl_engine.policy.running.verdict_table import own_columns, policy_verdicts

_OVERRIDE = {
    "override": "verdict",
    "override_by": "name",
    "override_reason": "reason",
    "override_entry": "entry",
}


def run_table(present: Present, entry: Entry, lang: str, *, with_overrides: bool) -> pl.DataFrame:
    """`with_overrides`, `verdict` and `reason` are as they stand now. Without, they are as recorded."""
    recorded, frames = present.runs.standing(entry) or Standing(), []
    for first, now in present.evaluations(entry):
        shown = now if with_overrides else replace(now, standing=recorded.of_rows(first, now.results.size))
        added = {"policy_verdict": policy_verdicts(now), "flags": ledger_flags(now, None, lang)}
        added |= _override_columns(now)
        own = {f"{name}_value" if name in added else name: s for name, s in own_columns(shown, lang).items()}
        frames.append(pl.DataFrame(own | added))
    return (
        pl.concat(frames)
        if frames
        else pl.DataFrame(schema=dict.fromkeys(("verdict", "rule", "reason"), pl.String))
    )


def _override_columns(evaluation: Evaluation) -> dict[str, pl.Series]:
    """Each decision's latest override."""
    effects = sorted(evaluation.standing.effects.items()) if evaluation.standing else []
    latest = {row: effect.by for row, own in effects for effect in own if effect.kind == "overridden"}
    columns = {}
    for column, key in _OVERRIDE.items():
        series = pl.repeat(None, evaluation.results.size, dtype=pl.String, eager=True)
        texts = [str(getattr(by, key)).encode(errors="replace").decode() for by in latest.values()]
        columns[column] = series.scatter(list(latest), texts) if latest else series
    return columns | {"override_entry": columns["override_entry"].cast(pl.Int64)}
