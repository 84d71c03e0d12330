"""A recorded run as a table of verdicts."""

import polars as pl

from rsl_engine.ledger.chain import Entry
from rsl_engine.ledger.stored_runs import StoredRuns
from rsl_engine.policy.running.verdict_table import own_columns


def run_table(runs: StoredRuns, entry: Entry, lang: str) -> pl.DataFrame:
    frames = [pl.DataFrame(own_columns(evaluation, lang)) for _, evaluation in runs.evaluations(entry)]
    return (
        pl.concat(frames)
        if frames
        else pl.DataFrame(schema=dict.fromkeys(("verdict", "rule", "reason"), pl.String))
    )
