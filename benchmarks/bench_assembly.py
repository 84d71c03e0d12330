"""Plans for invented stocks: their time, their distance from the bound, and a greedy pass beside them."""

import json
import resource
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from benchmarks.bench_files import RSL, gigabytes
from benchmarks.measuring import Figure

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from depots import Depot, invent

DISTINCT = [12 + step / 100 for step in range(2400)]
MIDDLING = {
    "two matched pairs": {"counts": (2, 2), "costs": (1000, 600), "budgets": (0.012,)},
    "a pair and two singles, each order its own period": {
        "counts": (2, 1, 1),
        "costs": (1000, 1400, 300),
        "periods": DISTINCT,
        "spread": 20,
        "budgets": (0.012,),
    },
    "four that need not match": {"counts": (4,), "costs": (1000,), "tolerance": None, "periods": (24,)},
    "four that match": {"counts": (4,), "costs": (1000,), "periods": (24, 36), "budgets": (0.025,)},
    "two pairs, one not sold": {"counts": (2, 2), "costs": (1000, None), "budgets": (0.012,)},
}
LARGE = {
    "two matched pairs": {"counts": (2, 2), "costs": (1000, 600), "budgets": (0.012,)},
    "each order its own period": {
        "counts": (2, 2),
        "costs": (1000, 600),
        "periods": DISTINCT,
        "budgets": (0.012,),
    },
}


def run(depot: Depot) -> tuple[dict, float, float]:
    """The plan of the whole command, its seconds on the processor, and its peak in gigabytes."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        command = [RSL, "assemble", depot.write(folder), folder / "orders.csv", "--json"]
        pl.DataFrame(depot.orders).write_csv(folder / "orders.csv")
        for slot in depot.slots:
            pl.DataFrame(slot.parts).write_csv(folder / f"{slot.name}.csv")
            command += ["--stock", f"{slot.name}={folder / slot.name}.csv"]
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        peak = gigabytes(["/bin/sh", "-c", 'exec "$@" > "$0"', folder / "plan.json", *command])
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
        return json.loads((folder / "plan.json").read_text()), seconds, peak


def measure() -> Iterator[Figure]:
    for parts, cases, most_seconds in ((400, MIDDLING, 10), (10_000, LARGE, 60)):
        for name, shape in cases.items():
            depot, work = invent(21, parts, parts // 4, **shape), f"{parts:,} parts, {name}"
            plan, seconds, peak = run(depot)
            (unfilled, cost), greedy = depot.check(plan), depot.greedy()
            cut = "ended by the time limit" if plan["timed_out"] else ""
            yield Figure(work, seconds, "s of processor time", at_most=most_seconds, detail=cut)
            over, detail = 100 * (cost / (plan["bound"] or 1) - 1), f"{cost:,} against {plan['bound']:,.0f}"
            yield Figure(work, over, "% over the bound", at_most=10 if parts == 400 else None, detail=detail)
            equal = plan["equal_shares"]["cost"]
            detail = f"unfilled: {unfilled} against {greedy[0]}; equal shares cost {equal:,.0f}"
            if unfilled == greedy[0]:
                yield Figure(work, cost / greedy[1], "of a greedy pass's cost", at_most=1, detail=detail)
            else:
                yield Figure(work, unfilled, "unfilled orders", at_most=greedy[0], detail=detail)
            if parts > 400:
                yield Figure(work, peak, "GB", at_most=2)
