"""Processor seconds for the policies of the first release, by whichever rsl-engine this Python has.

Its arguments are a file of side frames, and a folder with a copy of each policy and its sample.
"""

import json
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import polars as pl

from rsl_engine import Engine

AS_OF = "2026-01-01"


def least_time(work: Callable[[], object], calls: int = 1) -> float:
    times = []
    for _ in range(4):
        start = time.process_time()
        for _ in range(calls):
            work()
        times.append(time.process_time() - start)
    return min(times) / calls


def main(frames: Path, folder: Path) -> dict[str, float]:
    times, engine = {}, Engine()
    for path in sorted(folder.iterdir()):
        policy, sample = engine.load_policy(path), pl.read_csv(path / "parts.csv", infer_schema=False)
        record = sample.row(0, named=True)
        times[f"{path.name}, one record"] = least_time(partial(policy.decide, record, as_of=AS_OF), 30)
        if path.name.startswith("side-frame"):
            parts = pl.read_parquet(frames)
        else:
            parts = sample.sample(10_000, with_replacement=True, seed=1)
        times[f"{path.name}, {len(parts):,} in memory"] = least_time(
            partial(policy.evaluate, parts, as_of=AS_OF)
        )
        if path.name == "side-frame":
            parts.write_csv(source := frames.with_suffix(".csv"))
            work = partial(policy.evaluate_file, source, frames.with_name("verdicts.csv"), as_of=AS_OF)
            times[f"{path.name}, {len(parts):,} from CSV to CSV"] = least_time(work)
    return times


print(json.dumps(main(*map(Path, sys.argv[1:]))))
