"""Block diagrams: published fault trees, a fleet of passenger cars, and the refusal of one too large."""

import json
import os
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measuring import Figure, best_time
from rsl_engine import Engine, PolicyError
from tests.systems.diagrams import fault_tree_models, netted_models, policy_text

DATA = Path(os.environ.get("RSL_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
CARS = 100_000


def measure() -> Iterator[Figure]:
    engine = Engine()
    with tempfile.TemporaryDirectory() as folder:
        yield from _fault_trees(engine, Path(folder) / "policy.yaml")
        yield _refusal(engine, Path(folder) / "policy.yaml")
    yield from _cars(engine)


def _fault_trees(engine: Engine, policy: Path) -> Iterator[Figure]:
    def solve() -> Any:
        return engine.load_policy(policy).decide({}).values["risk"]

    files = sorted((DATA / "fault-trees").glob("*.json"))
    if not files:
        yield Figure("fault trees found", 0, "files", at_least=1, detail="set RSL_TEST_DATA to their folder")
    for file in files:
        tree = json.loads(file.read_text())
        policy.write_text(
            policy_text(fault_tree_models(tree), risk=f"failure_risk({tree['top']}, 0, 1 year)")
        )
        detail = f"{solve():.6g}, published {tree['published']:.6g}"
        yield Figure(f"load and evaluate {file.stem}", best_time(solve, 3), "s", at_most=5, detail=detail)


def _refusal(engine: Engine, policy: Path) -> Figure:
    def refuse() -> None:
        try:
            engine.load_policy(policy)
        except PolicyError as error:
            if "decision nodes" in str(error):
                return
            raise
        raise AssertionError("the diagram was not refused")

    policy.write_text(policy_text(netted_models(151)))
    return Figure("refuse a diagram that is too large in every order", best_time(refuse, 3), "s", at_most=5)


def _cars(engine: Engine) -> Iterator[Figure]:
    policy = engine.load_policy("passenger-car")
    car, random = policy.models["whole_car"], np.random.default_rng(1)
    age = random.uniform(0, 60, CARS)
    by_group = {group: random.uniform(0, 40, CARS) for group in "BCDE"}
    one_age = partial(engine.call, "residual_life", car, age, 0.9)
    yield Figure(f"residual life of {CARS:,} cars of distinct ages", best_time(one_age), "s", at_most=1)
    mixed = partial(engine.call, "assembly_residual_life", car, age, 0.9, **by_group)
    yield Figure("the same with an age for each group", best_time(mixed, 3), "s", at_most=5)

    days = np.datetime64("2026-01-01") - (365 * np.array([age, by_group["C"]])[:, :10_000]).astype("m8[D]")
    fleet = [
        {"car": "02807311", "built": built, "bogies_built": bogies, "all_sound": True, "period": 3}
        for built, bogies in days.T.tolist()
    ]
    seconds = best_time(partial(policy.evaluate, fleet, as_of="2026-01-01"), 2)
    yield Figure("the whole passenger-car policy", len(fleet) / seconds, "cars/s")
    seconds = best_time(lambda: policy.decide(fleet[0], as_of="2026-01-01").explain())
    yield Figure("decide and explain one car", 1000 * seconds, "ms")
