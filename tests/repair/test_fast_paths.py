"""Each short cut gives what the plain way does, and a row's result is the same alone as in a batch."""

import numpy as np
import pytest

from rsl_repair.ageing import ageing_of
from rsl_repair.limits import RequiredMtbf, RequiredRate, period_limit, periods_to_try, restored_age_limit
from rsl_repair.panel_finder import PanelFinder
from rsl_repair.search import first_feasible_interval
from rsl_repair.service_time import time_alive

MONOTONE = ["weibull", "gamma2", "cosine", "exponential", "falling", "bare_weibull"]
SIZE = 30


@pytest.fixture(autouse=True)
def _quiet():
    with np.errstate(all="ignore"):
        yield


@pytest.mark.parametrize("kind", ["mtbf", "rate"])
@pytest.mark.parametrize("name", MONOTONE)
def test_the_short_walks_of_a_monotone_law_end_where_the_full_walk_does(laws, name, kind):
    law, random = laws[name].cohorts[0].model.law, np.random.default_rng(3)
    given, wanted = random.uniform(0, 1.3, SIZE), np.exp(random.uniform(-1.5, 2, SIZE))
    given[:3] = 0
    repairs = random.choice([0, 2, np.inf], SIZE)
    target = RequiredMtbf(wanted) if kind == "mtbf" else RequiredRate(1 / wanted, repairs)
    grid = ageing_of(law).age_grid
    assert ageing_of(law).monotone
    periods = periods_to_try(law, given, grid, while_alive=kind == "mtbf")
    pairs = [
        (period_limit, lambda x, rows: target.margin(law, x, given[rows], rows), periods),
        (
            restored_age_limit,
            lambda x, rows: target.margin(law, given[rows], x, rows),
            np.tile(grid, (SIZE, 1)),
        ),
    ]
    for limit, margin, knots in pairs:
        short, full = limit(law, given, target), first_feasible_interval(margin, knots)
        np.testing.assert_allclose(short.end, full.end, rtol=1e-10)
        np.testing.assert_array_equal(short.never, full.never)
        np.testing.assert_array_equal(short.late, full.late)


@pytest.mark.parametrize("name", ["weibull", "falling", "lognormal"])
def test_time_in_service_is_the_same_alone_as_in_a_batch(laws, name):
    law, random = laws[name].cohorts[0].model.law, np.random.default_rng(4)
    age, span = np.exp(random.uniform(-9, 1.5, (2, 300)))
    age[:2], span[1:4] = 0, (0, 0, np.inf)
    alone = [time_alive(law, age[[row]], span[[row]])[0] for row in range(100)]
    np.testing.assert_array_equal(alone, time_alive(law, age, span)[:100])


@pytest.mark.parametrize(
    "edges", [np.geomspace(1e-200, 1e90, 900), 1 + np.arange(900) * 1e-13, np.ones(1), np.ones(0)]
)
def test_panels_are_those_of_searchsorted(edges):
    odd = [0.0, -0.0, -1.0, 5e-324, 1.7e308, np.inf, -np.inf, np.nan, -np.nan]
    ages = np.concatenate([edges, np.nextafter(edges, 0), np.geomspace(1e-250, 1e100, 500), odd])
    np.testing.assert_array_equal(PanelFinder(edges)(ages), np.searchsorted(edges, ages, side="right"))
