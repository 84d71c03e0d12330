"""The forecast from end to end: read the fleet, age it, count, and put intervals on the counts."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import TYPE_CHECKING, Any

import numpy as np

from rsl_engine.base.columns import Array
from rsl_engine.base.dates import read_as_of
from rsl_engine.base.errors import InputError
from rsl_engine.base.units import Quantity, using
from rsl_engine.base.words import Words, tr
from rsl_engine.planning.forecasts import question as asked
from rsl_engine.planning.forecasts import remarks
from rsl_engine.planning.forecasts.ageing import nearest_day
from rsl_engine.planning.forecasts.doubt import find_doubt
from rsl_engine.planning.forecasts.figures import GroupForecast, Step
from rsl_engine.planning.forecasts.fleet import Fleet, read_fleet
from rsl_engine.planning.forecasts.quantiles import count_quantile
from rsl_engine.planning.forecasts.question import Question
from rsl_engine.planning.forecasts.rejections import find_limits
from rsl_engine.planning.forecasts.renewals import Counts
from rsl_engine.planning.forecasts.results import Forecast
from rsl_engine.planning.forecasts.totals import Totals, add_up, with_total
from rsl_engine.policy.policy import Policy
from rsl_engine.tables.options import ReadOptions

if TYPE_CHECKING:
    from rsl_engine.ledger.ledger import Ledger

_NOTHING_KNOWN = tr("no part can be forecast. {first}")
_TOO_LATE = tr("the horizon ends after the year 9999")


def forecast(
    policy: Policy,
    parts: Any,
    *,
    horizon: str | float,
    model: str | None = None,
    age: str = "age",
    steps: int | None = None,
    group: str | None = None,
    rate: str | None = None,
    count: str | None = None,
    after_failure: str | None = None,
    reject: Sequence[str] | str = (),
    confidence: float = 0.9,
    service_level: float = 0.95,
    as_of: date | str | None = None,
    read: ReadOptions | None = None,
    ledger: "Ledger | None" = None,
) -> Forecast:
    """The failures and rejections to expect among the parts in service, and the spares that cover them.

    Args:
        policy: It gives the model, the parts' ages and the rules that reject them.
        parts: A path, a database URL or cursor, records, or a polars, pandas or Arrow table.
        horizon: How far to look ahead, as "5 years". A bare number is in the model's unit.
        model: The policy's name for the model of failures. It may be left out if there is only one.
        age: The field or value that holds a part's age.
        steps: Into how many equal periods the horizon is cut. By default its own number, up to 24, or 4.
        group: A field, value or column to give figures by.
        rate: How fast the age grows, if not with the horizon itself: a field, value or column, as
            "daily_km/day", or one amount for all, as "400 km/day".
        count: A field or column that says how many like parts a row stands for.
        after_failure: "renewed": a new part takes the place. "repaired": the unit runs on, as old as it was.
            "stop": no part is replaced. By default "repaired" if the model's data show that, else "renewed".
        reject: The verdicts that take a part out of service. By default the gravest.
        confidence: The chance that the failures fall within the interval.
        service_level: The chance that the spares are enough.
        as_of: The day from which to look ahead. The default is today.
        read: How to read the parts, where their headers or layout need saying.
        ledger: Its holds and earlier rejections apply. Nothing is recorded.

    >>> from rsl_engine import Engine, forecast
    >>> policy = Engine().load_policy("side-frame")
    >>> frame = {"built": "2024-01-01", "ndt_passed": True, "period": 24}
    >>> frames = [{"serial": number, **frame} for number in range(1000)]
    >>> found = forecast(policy, frames, horizon="2 years", as_of="2026-01-01")
    >>> found.low <= found.expected <= found.high <= found.spares
    True
    """
    evaluator, day = policy._evaluator, read_as_of(as_of)
    with using(evaluator.compiled.unit_registry):
        name = asked.model_name(evaluator, model)
        span = asked.read_horizon(horizon, evaluator.models[name])
        question = Question(
            name,
            asked.age_name(evaluator, age),
            span,
            asked.read_steps(steps, span),
            group,
            rate,
            count,
            asked.read_after_failure(after_failure, evaluator.models[name]),
            asked.read_rejecting(reject, policy.verdicts),
            asked.read_probability(confidence, "--confidence"),
            asked.read_probability(service_level, "--service-level"),
        )
        if question.days > (date.max - day).days:
            raise InputError(_TOO_LATE)
        return _forecast(read_fleet(evaluator, parts, question, day, read, ledger), question)


def _forecast(fleet: Fleet, question: Question) -> Forecast:
    limits = find_limits(fleet, question)
    totals = add_up(fleet, question, limits)
    doubts = remarks.parts_in_doubt(fleet, question, limits, totals)
    if totals.tally.unknown.any() and not totals.tally.known.any():
        refusal = _NOTHING_KNOWN.format(first=doubts[0].first(fleet))
        raise InputError(Words("\n").join([refusal, *remarks.of_the_table(fleet)[:3]]))
    doubt = find_doubt(totals, question.steps)

    def by_group(rows: Any) -> Array:
        return with_total(np.bincount(fleet.groups, fleet.counts * rows, len(fleet.group_names)))

    in_doubt = np.zeros(len(fleet.age), bool)
    for each in doubts:
        in_doubt |= each.rows
    parts, now, doubtful = by_group(1), by_group(limits.now), by_group(in_doubt)
    figures = _figures(totals, doubt.variances, question, parts, now)
    ends = [_end(question, fleet.run.as_of, number + 1) for number in range(question.steps)]
    total, *groups = (
        GroupForecast(
            name,
            round(parts[at]),
            round(now[at]),
            round(doubtful[at]),
            tuple(
                Step(*end, *(column[step, at].item() for column in figures)) for step, end in enumerate(ends)
            ),
        )
        for at, name in enumerate([None, *fleet.group_names])
    )
    return Forecast(
        total,
        tuple(groups) if question.group and len(fleet.age) else (),
        tuple(remarks.warnings(fleet, question, limits, totals, doubts, doubt.kind)),
        tuple(remarks.assumptions(fleet, question, limits, doubt.kind)),
        doubt.kind,
        question,
        fleet,
        tuple(doubts),
    )


def _end(question: Question, as_of: date, number: int) -> tuple[Quantity, date | None]:
    share = number / question.steps
    day = as_of + timedelta(int(nearest_day(question.days * share))) if question.days else None
    return Quantity(float(f"{question.horizon.value * share:.12g}"), question.horizon.unit), day


def _figures(totals: Totals, doubts: Array, question: Question, parts: Array, now: Array) -> list[Any]:
    """The numbers of a `Step`, in order: each by step, for the fleet and then each group."""
    tally, tail = totals.tally, (1 - question.confidence) / 2
    counted, imputed = Counts(*tally.counted(totals.sums)), Counts(*tally.imputed(totals.sums))
    most = parts - now if question.after_failure == "stop" else np.inf

    def within_steps(so_far: Array) -> Array:
        return np.maximum(np.diff(so_far, axis=0, prepend=0), 0.0)

    def quantile(mean: Array, chance: Array, doubt: Array, level: float, most: Any = most) -> Any:
        return np.minimum(count_quantile(mean, chance, doubt, level), most).astype(np.int64)

    # Nothing is known of an imputed part but its mean, so it is taken to scatter at least as a Poisson count.
    failures = counted.failures + imputed.failures
    so_far = failures, counted.failures_variance + np.maximum(imputed.failures, imputed.failures_variance)
    step_variance = counted.step_variance + np.maximum(within_steps(imputed.failures), imputed.step_variance)
    in_step = within_steps(failures), step_variance
    rejected, certain = now + counted.rejections + imputed.rejections, np.round(counted.certain)
    chance = counted.demand_variance + np.maximum(
        imputed.failures + imputed.rejections, imputed.demand_variance
    )
    beyond = failures + rejected - now - certain
    spares = now + certain + quantile(beyond, chance, doubts[2], question.service_level, most - certain)
    spares = np.maximum.accumulate(spares).astype(np.int64)
    return [
        in_step[0],
        *(quantile(*in_step, doubts[1], level) for level in (tail, 1 - tail)),
        within_steps(rejected),
        np.diff(spares, axis=0, prepend=0),
        failures,
        *(quantile(*so_far, doubts[0], level) for level in (tail, 1 - tail)),
        rejected,
        spares,
    ]
