"""Plans against brute force and plain arithmetic, on invented stocks."""

import math
import random

import numpy as np
import pytest

from depots import invent
from rsl_engine import Assembly, RslError
from rsl_engine.planning.assembly import assembly as assembly_module
from rsl_engine.planning.assembly.solving import bound
from rsl_engine.planning.assembly.solving.pricing import priced_bound, priced_most_filled
from rsl_engine.planning.assembly.solving.problem import EMPTY, NEW
from rsl_engine.planning.assembly.solving.search import Solution


@pytest.fixture
def plan(engine, tmp_path):
    def plan(depot, **options):
        return Assembly(depot.write(tmp_path), engine=engine).plan(depot.orders, depot.stock, **options)

    return plan


def small(seed):
    draw = random.Random(seed)
    counts = draw.choice([(2,), (3,), (2, 1), (2, 2), (1, 1, 1), (1,)])
    costs = [draw.choice([None, 0, 3, 5, 5, 7.5, 1000]) for _ in counts]
    budgets = draw.choice([(0.006,), (0.012,), (0.008, 0.02), (0.0001, 0.015)])
    sizes = draw.randint(3, 10), draw.randint(1, 4)
    depot = invent(seed, *sizes, counts, costs, budgets=budgets, tolerance=draw.choice([None, "2"]), spread=4)
    if seed % 5 == 0:  # new parts are then the riskiest
        depot.slots[0].shape, depot.slots[0].scale = 0.8, 9000
    return depot


@pytest.mark.parametrize("seed", range(60))
def test_a_small_stock_gets_the_plan_of_brute_force_and_leaves_the_better_parts(plan, seed):
    depot = small(seed)
    found = plan(depot).to_dict()
    assert depot.score(found) == depot.brute_force()
    assert (found["bound"], found["unfilled_bound"]) == (found["cost"], found["unfilled"])


@pytest.mark.parametrize("seed", range(100, 140))
def test_no_bound_passes_the_optimum_however_coarse(engine, tmp_path, monkeypatch, seed):
    depot, draw = small(seed), random.Random(seed)
    for name, values in {
        "_MOST_GROUPS": (1, 8),
        "_MOST_BINS": (3, 500),
        "_MOST_PATTERNS": (0, 36),
        "_PARTNERS": (2, 99),
    }.items():
        monkeypatch.setattr(bound, name, draw.choice(values))
    unit = Assembly(depot.write(tmp_path), engine=engine)
    judged = unit._find_plan(depot.orders, depot.stock, None, 0, None, None).depot
    unfilled, cost, _ = depot.brute_force()
    relaxation, count = bound.Relaxation(judged.problem), len(depot.orders) - unfilled
    relaxed = relaxation.least_cost(count, math.inf)
    most = relaxation.most_filled(math.inf)
    assert min(most.value, priced_most_filled(judged.problem, most.prices, math.inf)) >= count
    assert relaxed.value * judged.cost_step <= cost
    for prices in (relaxed.prices, np.random.default_rng(seed).exponential(2, judged.problem.part_count)):
        assert priced_bound(judged.problem, count, prices, math.inf) * judged.cost_step <= cost


@pytest.mark.parametrize(
    ("counts", "costs"), [((2, 1, 1), (1000, 1400, 300)), ((2, 2), (5, None)), ((4,), (1,))], ids=str
)
@pytest.mark.parametrize("seconds", [0, 0.6])
def test_a_large_stock_breaks_no_rule_whenever_the_search_ends(plan, counts, costs, seconds):
    depot = invent(1, 440, 110, counts, costs, budgets=(0.012, 0.02))
    found = plan(depot, time_limit=seconds).to_dict()
    assert depot.check(found) <= depot.greedy()
    assert found["timed_out"] or seconds


def test_a_middling_stock_comes_near_its_bound_and_saves_on_equal_shares(plan):
    depot = invent(2, 120, 30, (2, 1, 1), (10, 10, 10), periods=(24, 36), budgets=(0.015,))
    found = plan(depot).to_dict()
    assert depot.check(found)[0] == 0
    assert found["cost"] <= 1.1 * found["bound"]
    assert found["equal_shares"]["saving"] == found["equal_shares"]["cost"] - found["cost"] > 0


def test_the_same_input_gives_the_same_plan(plan):
    depot = invent(3, 60, 12, (3, 1), (10, 7), tolerance=None)
    assert plan(depot).to_dict() == plan(depot).to_dict()


@pytest.mark.parametrize(
    ("units", "fault"),
    [
        ([[0, 1], [0, NEW]], "used twice"),
        ([[0, 2], [NEW, NEW]], "do not match"),
        ([[3, 4], [NEW, NEW]], "over the budget"),
        ([[5, NEW], [NEW, NEW]], "may not be used"),
        ([[0, EMPTY], [NEW, NEW]], "may not be used"),
    ],
)
def test_a_faulty_plan_from_the_search_is_never_shown(plan, monkeypatch, units, fault):
    depot = invent(0, 6, 2, (2,), (1,), periods=(24,), budgets=(0.02,))
    for part, age, grade in zip(depot.slots[0].parts, (10, 10, 10, 350, 350, 10), "XXYXXX", strict=True):
        part |= {"age": age, "grade": grade, "base": "2185", "sound": part["serial"] != "a6"}
    monkeypatch.setattr(assembly_module, "search", lambda *_, **__: Solution(np.array(units), 0, 2, False))
    with pytest.raises(RslError, match=fault):
        plan(depot)
