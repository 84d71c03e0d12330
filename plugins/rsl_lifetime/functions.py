"""What a life distribution says of a part of a given age."""

import numpy as np

from rsl_engine.plugin import Age, Array, Model, Number, Probability, Rate, Words, decision


@decision(
    returns=Age,
    formula=Words(
        "the x at which S(age + x) / S(age) = gamma", "наработка x, при которой S(age + x) / S(age) = gamma"
    ),
)
def residual_life(model: Model, age: Age, gamma: Probability) -> Array:
    """How much longer a part that is sound at `age` lasts with probability `gamma`."""
    return model.law.span_until(age, -np.log(gamma))


@decision(returns=Number, formula="1 - S(age + horizon) / S(age)")
def failure_risk(model: Model, age: Age, horizon: Age) -> Array:
    """The probability that a part that is sound at `age` fails within `horizon`."""
    return -np.expm1(-model.law.added_hazard(age, horizon))


@decision(
    returns=Age,
    formula=Words(
        "the integral of S from age on, over S(age)", "интеграл S от age до конца, делённый на S(age)"
    ),
)
def mean_residual_life(model: Model, age: Age) -> Array:
    """How much longer, on average, a part that is sound at `age` lasts."""
    return model.law.time_alive(age, np.full_like(age, np.inf))


@decision(returns=Age, formula=Words("the t at which S(t) = gamma", "наработка t, при которой S(t) = gamma"))
def percent_life(model: Model, gamma: Probability) -> Array:
    """The age that a share `gamma` of new parts reach."""
    return model.law.age_at(-np.log(gamma))


@decision(returns=Age, formula=Words("the integral of S over all ages", "интеграл S по всей наработке"))
def mean_life(model: Model) -> float:
    """The mean life of a new part."""
    return model.law.mean_life()


@decision(returns=Number, formula="S(age) = exp(-H(age))")
def survival(model: Model, age: Age) -> Array:
    """The probability that a new part reaches `age`."""
    return np.exp(-model.law.cumulative_hazard(age))


@decision(returns=Rate, formula=Words("h(age), the slope of H", "h(age), производная H"))
def hazard(model: Model, age: Age) -> Array:
    """The failure rate among parts that are sound at `age`."""
    return model.law.hazard(age)


@decision(returns=Rate, formula="h(age) * S(age)")
def density(model: Model, age: Age) -> Array:
    """The probability density of failing at `age`."""
    alive = survival(model, age)
    return np.where(alive > 0, model.law.hazard(age) * alive, 0.0)
