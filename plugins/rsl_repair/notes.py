"""What the trace says where a question about repair has no ordinary answer."""

from collections.abc import Sequence

import numpy as np

from rsl_engine.plugin import Answer, Array, Distribution, Mask, Words
from rsl_repair import plan
from rsl_repair.ageing import ageing_of
from rsl_repair.locale import tr
from rsl_repair.search import FeasibleInterval

RowNote = tuple[Mask, Words]

NO_AGEING = tr("the law does not age (its hazard never rises), so preventive repair gains nothing")
PAST_LIMIT = tr("the restored age is past the limit, so no period makes the repair help")
NO_DEPTH_HELPS = tr("at this period no repair helps, however deep")
NO_LIMIT_AGE = tr("the hazard is never below 1 / T, so no repair helps")
NEVER_HARMS = tr("the MTBF never falls below the mean life without repair")
PERIOD_PAST_END = tr("the period runs past the end of the law, so every unit fails before it is swapped")
AGE_PAST_END = tr("the restored age is past the end of the law, so a repaired unit fails at once")
UNLIMITED_AGE = tr("the restored age is unlimited, so nothing can be said of a repaired unit")
UNLIMITED_PERIOD = tr("the period is unlimited, so there is no cycle to take a mean over")
NEVER_FAILS = tr("no unit fails before it is swapped")
PART_OF_A_REPAIR = tr("the number of repairs is not whole")
NO_PERIOD_REACHES = tr("the target is out of reach: no period meets it at this restored age")
NO_DEPTH_REACHES = tr("the target is out of reach: at this period no repair meets it, however deep")
NO_COUNT_REACHES = tr("the target is out of reach: it is missed even with a new unit at every swap")
OUT_OF_REACH_UNAGED = tr(
    "the target is out of reach: the law does not age, so preventive repair cannot bring it closer"
)
ALWAYS_MET = tr("the target is met however large this is")
NOT_FROM_ZERO = tr("early failures make small values fall short too: check the one that you choose")
ONLY_LARGE = tr(
    "there is no single limit: small values fall short and large ones do not, as the hazard falls with age"
)
ONLY_LARGE_UNAGED = tr(
    "there is no limit to give: the law does not age, and only large values meet the target"
)
FIRST_OF_SEVERAL = tr(
    "the hazard both rises and falls: this is the first limit, and far larger values may do again"
)
RUN_TO_FAILURE = tr("running to failure is cheapest")
NO_SWAPS = tr("with no swaps this is the cost of running to failure")
SHORTER_IS_CHEAPER = tr(
    "the cost only falls as the period shrinks to 0: renew by the restored age, or check the costs"
)


def answer(values: Array, *, unknown: Sequence[RowNote] = (), remarks: Sequence[RowNote] = ()) -> Answer:
    """The rows of an `unknown` note lose their value, and have that note as the cause."""
    for rows, _ in unknown:
        if np.count_nonzero(rows):
            values = np.where(rows, np.nan, values)
    known = ~np.isnan(values)
    return Answer(values, [*unknown, *((rows & known, words) for rows, words in remarks)])


def ends_of_law(law: Distribution, period: Array, restored_age: Array) -> list[RowNote]:
    return [
        (plan.past_end(law, restored_age), AGE_PAST_END),
        (plan.past_end(law, restored_age + period), PERIOD_PAST_END),
    ]


def no_cycle(restored_age: Array, repairs: Array) -> list[RowNote]:
    return [(restored_age == np.inf, UNLIMITED_AGE), (repairs != np.floor(repairs), PART_OF_A_REPAIR)]


def only_large(law: Distribution, rows: Mask) -> RowNote:
    """To call these rows unlimited would let a rule pass the small values too."""
    return rows, ONLY_LARGE if ageing_of(law).has_ageing else ONLY_LARGE_UNAGED


def on_interval(law: Distribution, interval: FeasibleInterval, endless: Words) -> list[RowNote]:
    """The remarks on a limit that was found."""
    several = np.full(len(interval.end), len(ageing_of(law).turning_points) > 0)
    return [(interval.late, NOT_FROM_ZERO), (interval.end == np.inf, endless), (several, FIRST_OF_SEVERAL)]
