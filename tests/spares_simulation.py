"""Simulations of invented fleets, event by event, that share no code with the forecast."""

import numpy as np
import polars as pl

POLICY = """
rsl: 1
name: invented
fields:
  hours: {{type: number, unit: hours}}
{fields}
models:
  life: {model}
{more}
verdicts: [accept, reject]
rules:
  - {{id: old, when: '{when}', verdict: reject, because: too old}}
"""
NEVER = "hours > 1e12 hours"


def policy_text(model, when=NEVER, fields=(), more=""):
    return POLICY.format(model=model, when=when, fields="\n".join(f"  {f}" for f in fields), more=more)


def simulate(random, ages, usage, scale, shape, *, limit=np.inf, repaired=False, steps=1, runs=1):
    """Failures and rejections under a Weibull law, each by run and step. `limit` is the age of rejection."""
    size = len(ages)
    age, usage, scale = (
        np.tile(np.broadcast_to(each, size), runs).astype(float) for each in (ages, usage, scale)
    )
    time, counts, going = np.zeros(len(age)), np.zeros((2, runs, steps)), np.arange(len(age))
    while len(going):
        now = age[going]
        more = random.exponential(size=len(going))
        fails_at = scale[going] * ((now / scale[going]) ** shape + more) ** (1 / shape)
        rejected = fails_at > limit
        time[going] += np.maximum(np.minimum(fails_at, limit) - now, 0) / usage[going]
        age[going] = np.where(rejected | (not repaired), 0.0, fails_at)
        within = time[going] <= 1
        going, rejected = going[within], rejected[within]
        step = np.maximum(np.ceil(time[going] * steps).astype(int) - 1, 0)
        np.add.at(counts, (rejected.astype(int), going // size, step), 1)
    return counts


def watched_fleet(random, size, oldest, scale, shape):
    """Parts put in evenly over time: their life data, and the ages of those still running."""
    watched, lives = random.uniform(0, oldest, size), scale * random.weibull(shape, size)
    failed = lives < watched
    data = pl.DataFrame(
        {"time": np.minimum(lives, watched), "status": np.where(failed, "failed", "censored")}
    )
    return data, watched[~failed]


def coverage(engine, folder, fleets, size, oldest, shape, horizon, limit=np.inf, seed=0):
    """Over seeded fleets with two failures or more: how often the interval held, and the spares sufficed."""
    from rsl_engine import forecast

    random, held, enough = np.random.default_rng(seed), [], []
    model = "{law: weibull, unit: hours, fit: {data: lives.csv}}"
    (folder / "policy.yaml").write_text(policy_text(model, f"hours > {min(limit, 1e12)} hours"))
    while len(held) < fleets:
        data, ages = watched_fleet(random, size, oldest, 1000, shape)
        if len(data) - len(ages) < 2 or not len(ages):
            continue
        data.write_csv(folder / "lives.csv")
        policy = engine.load_policy(folder / "policy.yaml")
        found = forecast(policy, pl.DataFrame({"hours": ages}), age="hours", horizon=horizon, steps=1)
        failures, rejections = simulate(random, ages, horizon, 1000, shape, limit=limit, runs=50)[:, :, 0]
        held.append(np.mean((found.low <= failures) & (failures <= found.high)))
        enough.append(np.mean(failures + rejections <= found.spares))
    return float(np.mean(held)), float(np.mean(enough))


def repair_log(random, size, oldest, variance):
    """Units that run on after each failure: their life data, their ages, and their hidden frailties."""
    ages, rows = random.uniform(0.3 * oldest, oldest, size), []
    frailties = random.gamma(1 / variance, variance, size) if variance else np.ones(size)
    for unit, (age, frailty) in enumerate(zip(ages, frailties, strict=True)):
        times = np.sort(age * random.uniform(size=random.poisson(frailty * (age / 1000) ** 1.5)) ** (1 / 1.5))
        spans = zip([0.0, *times], [*times, age], strict=True)
        rows += [(f"u{unit}", start, end, "failed" if end < age else "censored") for start, end in spans]
    return pl.DataFrame(rows, ["asset", "entry", "time", "status"], orient="row"), ages, frailties


def repaired_coverage(engine, folder, fleets, size, oldest, horizon, variance=0, seed=0):
    """As `coverage`, for repaired units. With a `variance`, the fit has a frailty."""
    from rsl_engine import forecast

    random, held, enough = np.random.default_rng(seed), [], []
    fit = "data: lives.csv, frailty: asset" if variance else "data: lives.csv"
    model = f"{{law: weibull, unit: hours, fit: {{{fit}}}}}"
    (folder / "policy.yaml").write_text(policy_text(model, fields=["asset: {type: text, id: true}"]))
    while len(held) < fleets:
        data, ages, frailties = repair_log(random, size, oldest, variance)
        if len(data) - size < 2:
            continue
        data.write_csv(folder / "lives.csv")
        parts = pl.DataFrame({"asset": [f"u{unit}" for unit in range(size)], "hours": ages})
        found = forecast(
            engine.load_policy(folder / "policy.yaml"), parts, age="hours", horizon=horizon, steps=1
        )
        failures = random.poisson(frailties @ (((ages + horizon) / 1000) ** 1.5 - (ages / 1000) ** 1.5), 50)
        held.append(np.mean((found.low <= failures) & (failures <= found.high)))
        enough.append(np.mean(failures <= found.spares))
    return float(np.mean(held)), float(np.mean(enough))
