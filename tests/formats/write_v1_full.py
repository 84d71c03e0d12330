"""How release 0.1.0 wrote `v1-full.ledger.*`, `v1-models.json` and the model files that it lists.

It is kept to show what they hold, and refuses to write them again. All data here are invented. So are those
of the shipped policies, but for the nine published failures of `side-frame`.

    cd tests && python -m formats.write_v1_full
"""

import contextlib
import json
import math
import shutil
import tempfile
from pathlib import Path

import numpy as np

from formats.readings import FOLDER, LANGUAGES, call, plain, read_decision, read_history
from rsl_engine import Engine, Ledger

AS_OF = "2026-01-01"
SHIPPED = ("side-frame", "side-frame-published", "relay-repair", "passenger-car", "wheel-tyre")
PLANTS = """time,status,count,plant
31,failure,1,14
44,failure,2,14
52,failure,1,14
58,failure,2,14
60,censored,400,14
47,failure,1,39
60,censored,250,39
"""
COHORT_POLICY = """# Invented limits and data. Plant 05 has no failures, and so no model.
rsl: 1
name: invented-plants
fields:
  serial: {type: text, id: true}
  plant: {type: text, title: {en: Plant, ru: Завод}}
  age: {type: number, unit: months, min: 0}
parameters: {least: 12 months}
models:
  life: {law: weibull, unit: months, fit: {data: plants.csv, by: [plant]}}
values:
  rsl: residual_life(life, age, 0.99)
  rsl_low: residual_life(life, age, 0.99, confidence=0.9)
verdicts: [accept, review]
rules:
  - id: thin-evidence
    when: rsl_low < least
    verdict: review
    because: {en: "The data vouch for only {rsl_low}.", ru: "Данные подтверждают лишь {rsl_low}."}
"""
COHORT_PARTS = [
    {"serial": "new", "plant": "14", "age": 0},
    {"serial": "old", "plant": "14", "age": 90},
    {"serial": "other-plant", "plant": "39", "age": 10},
    {"serial": "unfitted", "plant": "05", "age": 10},
    {"serial": "unknown-plant", "plant": "77", "age": 10},
    {"serial": "garbled", "plant": "14", "age": "давно"},
]


def dump(name, content):
    text = json.dumps(content, ensure_ascii=False, indent=1, allow_nan=False)
    (FOLDER / name).write_text(text + "\n", encoding="utf-8")


def write_ledger(engine):
    for name in SHIPPED:
        engine.copy_policy(name, name)
    Path("plants.csv").write_text(PLANTS + "60,censored,90,05\n", encoding="utf-8")
    Path("plants.yaml").write_text(COHORT_POLICY, encoding="utf-8")
    frames = engine.load_policy("side-frame")
    russian = [
        {"serial": "Р-1", "built": "21.03.2025", "ndt_passed": "годен", "period": "24,5"},
        {"serial": "Р-2", "built": "21.03.2025", "ndt_passed": "брак", "period": "24"},
        {"serial": "Р-2", "built": "скоро", "ndt_passed": "да", "period": "24"},
    ]
    single = {"serial": "Б-0002", "built": "2021-01-01", "ndt_passed": True, "period": 24}
    with Ledger("ledger.db", operator="invented-depot", engine=engine) as ledger:
        for name in SHIPPED:
            engine.load_policy(name).evaluate_file(f"{name}/parts.csv", as_of=AS_OF, ledger=ledger)
        ledger.record(engine.load_policy("plants.yaml").evaluate(COHORT_PARTS, as_of=AS_OF))
        decision = frames.with_parameters({"gamma": 0.98}).decide(single, as_of=AS_OF)
        ledger.record(decision, key="single", request=b"{}")
        ledger.record(frames.evaluate(russian, as_of=AS_OF, lang="ru"), operator="вымышленное депо")
        ledger.override("0377-12-2025", "reject", name="A. Example", reason="An invented crack.", run=1)
        ledger.override("Р-2", "accept", name="Б. Пример", reason="Вымышленный повод.", row=2, key="milder")
    shutil.copy("ledger.db", FOLDER / "v1-full.ledger.db")
    with Ledger("ledger.db", engine=Engine(installed=False)) as ledger:
        entries = [entry.to_dict() for entry in ledger.entries()]
        runs = {e["entry"]: read_run(ledger, e["entry"]) for e in entries if e["kind"] == "run"}
        histories = {part: read_history(ledger, part) for part in ("0377-12-2025", "Р-2", "unfitted")}
        head = ledger.verify().head
    dump("v1-full.ledger.json", {"head": head, "entries": entries, "histories": histories, "runs": runs})


def read_run(ledger, run):
    reasons = {lang: ledger.table(run, lang=lang)["reason"].to_list() for lang in LANGUAGES}
    decisions = [ledger.event(run, row + 1).decision for row in range(len(reasons["en"]))]
    return {
        "decisions": [read_decision(decision) for decision in decisions],
        "reasons": reasons,
        "first_trace": {lang: decisions[0].to_dict(lang)["trace"] for lang in LANGUAGES},
    }


def lives(count, scale, shape, end=math.inf, restored_age=0, **columns):
    """Evenly spaced quantiles of a Weibull law, watched from `restored_age` for the time `end`."""
    hazards = (restored_age / scale) ** shape - np.log(1 - (np.arange(count) + 0.5) / count)
    times = (scale * hazards ** (1 / shape) - restored_age).round(1).tolist()
    return [{"time": min(t, end), "status": "failure" if t < end else "censored", **columns} for t in times]


def wear_readings():
    random = np.random.default_rng(1)
    return [
        {"part": f"W-{part}", "usage": km, "reading": round(90 - rate * km + random.normal(0, 0.2), 1)}
        for part, rate in enumerate((5e-5 * random.lognormal(0, 0.12, 12)).tolist())
        for km in range(20_000 + 1_000 * part, 620_000, 50_000)
    ]


def case(function, cohort=None, **arguments):
    return {"function": function, "cohort": cohort, "arguments": arguments}


def estimates(age, cohort=None):
    return [
        case("mean_life", cohort),
        case("percent_life", cohort, gamma=0.9),
        case("residual_life", cohort, age=age, gamma=0.95),
        case("failure_risk", cohort, age=age, horizon=age / 2),
    ]


def bounds(cohort=None):
    return [
        *estimates(24, cohort),
        case("residual_life", cohort, age=24, gamma=0.95, confidence=0.9),
        case("failure_risk", cohort, age=24, horizon=12, confidence=0.95),
        case("oldest_observed", cohort),
    ]


def write_models(engine):
    Path("shared-shape.csv").write_text(PLANTS, encoding="utf-8")
    censored, complete = lives(30, 100, 2.5, 110), lives(16, 100, 2.5)
    modes = lives(14, 90, 3.5, 120, mode="crack") + lives(10, 70, 1.3, 120, mode="wear")
    inspected = [
        {"time": 20, "status": "left", "count": 2},
        {"time": 20, "time_upper": 40, "status": "interval", "count": 5},
        {"time": 40, "time_upper": 60, "status": "interval", "count": 8, "entry": 10},
        {"time": 55, "status": "failure", "count": 2, "entry": 30},
        {"time": 80, "status": "censored", "count": 12, "entry": 15},
    ]
    inspected = [{"time_upper": None, "entry": 0, **row} for row in inspected]
    workshop = lives(25, 100, 3, 130, condition="new") + lives(25, 100, 3, 130, 40, condition="repaired")
    depth = [case("fitted_restored_age", **ends) for ends in ({}, {"bound": "low"}, {"bound": "high"})]
    own_paths = [
        case("wear_residual_life", gamma=0.9, part="W-3"),
        case("wear_residual_life", gamma=0.9, usage=200_000, reading=80),
    ]
    weibull, size = {"law": "weibull", "unit": "months"}, {"nominal": "90 mm", "limit": "45 mm"}
    shared = {**weibull, "by": ["plant"], "options": {"share_shape_below": 5}}
    wear, by_km = wear_readings(), estimates(600_000)
    bins = {"unit": "km", "options": {**size, "min_count": 5}}
    fits = {
        "plain": (censored, weibull, bounds()),
        "shared-shape": ("shared-shape.csv", shared, bounds({"plant": "14"}) + bounds({"plant": "39"})),
        "modes": (modes, {**weibull, "options": {"modes": True}}, bounds()),
        "auto": (censored, {**weibull, "law": "auto"}, bounds()),
        "intervals-late-entry": (inspected, weibull, bounds()),
        "rank-regression": (censored, {**weibull, "estimator": "rank_regression"}, estimates(24)),
        "moments": (complete, {**weibull, "estimator": "moments"}, estimates(24)),
        "partitions": (censored, {**weibull, "estimator": "partitions"}, estimates(24)),
        "restored-age": (workshop, {**weibull, "estimator": "restored_age"}, estimates(24) + depth),
        "wear-by-level": (wear, {**bins, "estimator": "wear_by_level"}, by_km),
        "wear-by-usage": (wear, {**bins, "estimator": "wear_by_usage"}, by_km),
        "wear-paths": (wear, {"unit": "km", "estimator": "wear_paths", "options": size}, by_km + own_paths),
    }
    readings = {}
    for name, (data, how, cases) in fits.items():
        path = FOLDER / f"v1-{name}.model.json"
        engine.fit(data, **how).save(path)
        model = engine.load_model(path)
        results = [{**each, "result": call(engine, model, each)} for each in cases]
        readings[path.name] = {"by": model.by, "summary": plain(model.summary()), "calls": results}
    dump("v1-models.json", readings)


if __name__ == "__main__":
    if (FOLDER / "v1-full.ledger.db").exists():
        raise SystemExit("These files are never made again. Add others for a later version.")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_models(Engine())
        write_ledger(Engine())
