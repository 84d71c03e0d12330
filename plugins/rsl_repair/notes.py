"""What the trace says where a question about repair has no ordinary answer."""

from collections.abc import Sequence

import numpy as np

from rsl_engine.plugin import Answer, Array, Distribution, Mask, Words
from rsl_repair import plan
from rsl_repair.ageing import ageing_of
from rsl_repair.search import Stretch

Note = tuple[Mask, Words]

NO_AGEING = Words(
    "the law does not age (its hazard never rises), so preventive repair gains nothing",
    "старения нет (интенсивность отказов не растёт), поэтому предупредительный ремонт ничего не даёт",
)
PAST_LIMIT = Words(
    "the restored age is past the limit, so no period makes the repair help",
    "возраст после ремонта выше предельного, поэтому ремонт не помогает ни при какой периодичности",
)
NO_DEPTH_HELPS = Words(
    "at this period no repair helps, however deep",
    "при такой периодичности не помогает ремонт никакой глубины",
)
NO_LIMIT_AGE = Words(
    "the hazard is never below 1 / T, so no repair helps",
    "интенсивность отказов нигде не ниже 1 / T, поэтому никакой ремонт не помогает",
)
NEVER_HARMS = Words(
    "the MTBF never falls below the mean life without repair",
    "наработка на отказ нигде не опускается ниже средней наработки без ремонта",
)
PERIOD_PAST_END = Words(
    "the period runs past the end of the law, so every unit fails before it is swapped",
    "межремонтный период выходит за предельный возраст закона: каждое изделие откажет до замены",
)
AGE_PAST_END = Words(
    "the restored age is past the end of the law, so a repaired unit fails at once",
    "возраст после ремонта выше предельного возраста закона: изделие откажет сразу",
)
UNLIMITED_AGE = Words(
    "the restored age is unlimited, so nothing can be said of a repaired unit",
    "возраст после ремонта не ограничен, поэтому об отремонтированном изделии ничего сказать нельзя",
)
UNLIMITED_PERIOD = Words(
    "the period is unlimited, so there is no cycle to take a mean over",
    "межремонтный период не ограничен, поэтому цикла для усреднения нет",
)
NEVER_FAILS = Words("no unit fails before it is swapped", "до замены не отказывает ни одно изделие")
PART_OF_A_REPAIR = Words("the number of repairs is not whole", "число ремонтов не целое")
NO_PERIOD_REACHES = Words(
    "the target is out of reach: no period meets it at this restored age",
    "требование недостижимо: при таком возрасте после ремонта не подходит никакая периодичность",
)
NO_DEPTH_REACHES = Words(
    "the target is out of reach: at this period no repair meets it, however deep",
    "требование недостижимо: при такой периодичности не подходит ремонт никакой глубины",
)
NO_COUNT_REACHES = Words(
    "the target is out of reach: it is missed even with a new unit at every swap",
    "требование недостижимо: оно не выполняется, даже если каждый раз ставить новое изделие",
)
OUT_OF_REACH_UNAGED = Words(
    "the target is out of reach: the law does not age, so preventive repair cannot bring it closer",
    "требование недостижимо: старения нет, и предупредительный ремонт к нему не приближает",
)
ALWAYS_MET = Words(
    "the target is met however large this is", "требование выполняется при сколь угодно большом значении"
)
NOT_FROM_ZERO = Words(
    "early failures make small values fall short too: check the one that you choose",
    "из-за ранних отказов малые значения тоже не подходят: выбранное значение нужно проверить",
)
ONLY_LARGE = Words(
    "there is no single limit: small values fall short and large ones do not, as the hazard falls with age",
    "единой границы нет: малые значения не подходят, а большие подходят, ведь интенсивность отказов падает",
)
ONLY_LARGE_UNAGED = Words(
    "there is no limit to give: the law does not age, and only large values meet the target",
    "границы нет: старение отсутствует, и требованию отвечают только большие значения",
)
FIRST_OF_SEVERAL = Words(
    "the hazard both rises and falls: this is the first limit, and far larger values may do again",
    "интенсивность отказов немонотонна: это первая граница, и намного большие значения могут снова подойти",
)
RUN_TO_FAILURE = Words("running to failure is cheapest", "дешевле всего эксплуатация до отказа")
NO_SWAPS = Words(
    "with no swaps this is the cost of running to failure",
    "плановых замен нет: это затраты при эксплуатации до отказа",
)
SHORTER_IS_CHEAPER = Words(
    "the cost only falls as the period shrinks to 0: renew by the restored age, or check the costs",
    "затраты тем ниже, чем короче период: меняйте на новое до возраста после ремонта или проверьте цены",
)


def answer(values: Array, *, unknown: Sequence[Note] = (), remarks: Sequence[Note] = ()) -> Answer:
    """The rows of an `unknown` note lose their value, and have that note as the cause."""
    for rows, _ in unknown:
        values = np.where(rows, np.nan, values)
    known = ~np.isnan(values)
    return Answer(values, [*unknown, *((rows & known, words) for rows, words in remarks)])


def ends_of_law(law: Distribution, period: Array, restored_age: Array) -> list[Note]:
    return [
        (plan.past_end(law, restored_age), AGE_PAST_END),
        (plan.past_end(law, restored_age + period), PERIOD_PAST_END),
    ]


def no_cycle(restored_age: Array, repairs: Array) -> list[Note]:
    return [(restored_age == np.inf, UNLIMITED_AGE), (repairs != np.floor(repairs), PART_OF_A_REPAIR)]


def only_large(law: Distribution, rows: Mask) -> Note:
    """To call these rows unlimited would let a rule pass the small values too."""
    return rows, ONLY_LARGE if ageing_of(law).ages else ONLY_LARGE_UNAGED


def on_stretch(law: Distribution, stretch: Stretch, endless: Words) -> list[Note]:
    """The remarks on a limit that was found."""
    several = np.full(len(stretch.end), len(ageing_of(law).turns) > 0)
    return [(stretch.late, NOT_FROM_ZERO), (stretch.end == np.inf, endless), (several, FIRST_OF_SEVERAL)]
