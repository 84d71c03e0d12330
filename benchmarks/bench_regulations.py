"""Tables beside zen-engine's, and groups beside the same policy without them. All data are invented.

With `RSL_BENCH_RELEASED`, the Python of an installed 0.1.0, that release's policies are timed in both.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.bench_files import MILLION, RSL, gigabytes
from benchmarks.fleet import AS_OF, invented_frames
from benchmarks.measuring import Figure, best_time
from benchmarks.peers import HERE, run_peer
from rsl_engine import Engine, Policy

PEER_ROWS = 5_000
RELEASED_POLICIES = ("side-frame", "side-frame-published", "relay-repair", "passenger-car", "wheel-tyre")
COPY = "import sys, rsl_engine; rsl_engine.Engine().copy_policy(*sys.argv[1:])"


def invented_wheels(count: int, first: int = 0) -> pl.DataFrame:
    row, chance = pl.Series(np.arange(first, first + count)), np.random.default_rng(first)
    of_bogies = chance.uniform(860, 960, count // 4).repeat(4)
    return pl.DataFrame(
        {
            "wheel": "W" + row.cast(pl.String),
            "car": (row // 8 + 50_000_000).cast(pl.String),
            "bogie_no": row // 4 % 2 + 1,
            "axle_no": row // 2 % 4 + 1,
            "repair": pl.Series(["current", "depot", "overhaul"]).gather(row // 8 % 3),
            "diameter": (of_bogies + chance.normal(0, 0.4, count)).round(1),
            "rim": chance.uniform(25, 70, count).round(1),
            "flange": chance.uniform(27, 33, count).round(1),
            "defects": pl.Series(["none"] * 18 + ["flat", "scratch; crack"]).gather(
                chance.integers(0, 20, count)
            ),
        }
    )


def table(folder: Path) -> Figure:
    rows = [
        {"size_from": a, "size_to": a + 1, "run_from": b * 10, "run_to": b * 10 + 10, "most": a + b}
        for a in range(40)
        for b in range(25)
    ]
    chance = np.random.default_rng(1)
    parts = pl.DataFrame(
        {
            name: chance.integers(0, 10 * end, MILLION) / 10
            for name, end in (("size", 40), ("run", 250), ("x", 60))
        }
    )
    band = {"type": "number", "band": True}
    text = {
        "rsl": 1,
        "name": "table",
        "fields": dict.fromkeys(parts.columns, "number"),
        "tables": {"t": {"keys": {"size": band, "run": band}, "results": {"most": "number"}, "rows": rows}},
        "values": {"limit": "most(size, run)"},
        "verdicts": ["accept", "reject"],
        "rules": [{"id": "over", "when": "x > limit", "verdict": "reject"}],
    }
    (folder / "table.yaml").write_text(json.dumps(text))
    (folder / "given.json").write_text(
        json.dumps({"rows": rows, "records": parts.head(PEER_ROWS).to_dicts()})
    )
    policy, zen = Engine().load_policy(folder / "table.yaml"), run_peer("zen_table", folder / "given.json")
    assert policy.evaluate(parts.head(PEER_ROWS)).table["limit"].to_list() == zen["answers"]
    ours = best_time(partial(policy.evaluate, parts))
    detail = f"{ours:.3f} s; zen-engine {1 / zen['each']:,.0f} records/s"
    work = "1M parts, a table of 1,000 rows with two bands"
    return Figure(work, zen["each"] * MILLION / ours, "times faster", at_least=200, detail=detail)


def without_groups(folder: Path) -> Policy:
    """The same fields, rules and values, with each wheel compared with itself."""
    Engine().copy_policy("wheelset-repair", folder)
    path = folder / "policy.yaml"
    path.write_text(
        re.sub(r"(?:max|min)\(diameter, over=\w+\)", "diameter", path.read_text("utf-8")), "utf-8"
    )
    return Engine().load_policy(path)


def groups(folder: Path) -> Iterator[Figure]:
    policies = Engine().load_policy("wheelset-repair"), without_groups(folder / "plain")
    source, out = folder / "wheels.csv", folder / "verdicts.csv"
    for order, shuffle in (("in order", False), ("shuffled", True)):
        parts = invented_wheels(MILLION).sample(fraction=1, shuffle=shuffle, seed=1)
        parts.write_csv(source)
        works = {
            "in memory": lambda policy, parts=parts: policy.evaluate(parts, as_of=AS_OF),
            "file to file": lambda policy: policy.evaluate_file(source, out, as_of=AS_OF),
        }
        for name, work in works.items():
            ours, plain = (best_time(partial(work, policy), 3) for policy in policies)
            detail = f"{ours:.2f} s against {plain:.2f} s"
            yield Figure(
                f"groups, 1M wheels {order}, {name}", ours / plain, "times", at_most=2, detail=detail
            )


def memory(folder: Path) -> Figure:
    source = folder / "wheels.csv"
    with source.open("wb") as file:
        for number in range(20):
            wheels = invented_wheels(MILLION, number * MILLION).sample(fraction=1, shuffle=True, seed=1)
            wheels.write_csv(file, include_header=not number)
    command = [RSL, "evaluate", "wheelset-repair", source, "--as-of", AS_OF, "--out", folder / "out.parquet"]
    return Figure("groups, 20M shuffled wheels, peak memory", gigabytes(command), "GB", at_most=1.5)


def beside_release(folder: Path, python: str) -> Iterator[Figure]:
    """Each release runs the older one's policies in processes of its own, by turns."""
    invented_frames(MILLION).write_parquet(frames := folder / "frames.parquet")
    for name in RELEASED_POLICIES:
        copy = [python, "-c", COPY, name, folder / "released" / name]
        subprocess.run(copy, check=True, cwd=folder)
    script = [HERE / "peer_scripts" / "released_policies.py", frames, folder / "released"]
    runs = [json.loads(subprocess.check_output([each, *script])) for each in (sys.executable, python) * 3]
    for work in runs[0]:
        ours, theirs = (min(run[work] for run in runs[side::2]) for side in (0, 1))
        detail = f"{1000 * ours:.3g} ms against {1000 * theirs:.3g} ms of processor time"
        yield Figure(f"{work}, beside 0.1.0", ours / theirs, "times", at_most=1.1, detail=detail)


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        yield table(Path(name))
        yield from groups(Path(name))
        yield memory(Path(name))
        if python := os.environ.get("RSL_BENCH_RELEASED"):
            yield from beside_release(Path(name), python)
