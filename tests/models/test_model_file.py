import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from expected import reference
from rsl_engine import InputError
from rsl_engine.plugin import Exhibit, Words

VERSION_1 = Path(__file__).parents[1] / "formats" / "v1-side-frame.model.json"


def lives(size):
    rng = np.random.default_rng(8)
    return {
        "time": 100 * rng.weibull(2, size),
        "status": rng.choice(["failure", "censored"], size),
        "mode": rng.choice(["crack", "wear"], size),
        "plant": ["a"] * (size - 4) + ["b"] * 4,
    }


@pytest.mark.parametrize(
    ("size", "law", "by", "options"),
    [
        (30_000, "weibull", [], {}),
        (40, "auto", [], {}),
        (40, "scipy.weibull_min", [], {"c": 2}),
        (40, "weibull", [], {"modes": True}),
        (40, "weibull", ["plant"], {"share_shape_below": 5}),
    ],
)
def test_a_model_file_is_small_and_gives_the_same_bits(engine, tmp_path, size, law, by, options):
    fitted = engine.fit(lives(size), law=law, unit="km", by=by, options=options)
    fitted.save(tmp_path / "model.json")
    read = engine.load_model(tmp_path / "model.json")
    assert (tmp_path / "model.json").stat().st_size < 80_000
    assert read.summary() == fitted.summary()

    def results(model):
        model = model.cohort(plant="b") if by else model
        return [engine.call("failure_risk", model, 30, 5, *confidence) for confidence in ([], [0.9])]

    assert results(read) == results(fitted)
    backwards = json.loads((tmp_path / "model.json").read_bytes(), object_pairs_hook=lambda p: dict(p[::-1]))
    (tmp_path / "model.json").write_text(json.dumps(backwards))
    read = engine.load_model(tmp_path / "model.json")
    assert (read.summary(), results(read)) == (fitted.summary(), results(fitted))


def test_a_depot_gets_the_same_verdicts_without_the_data(rsl, engine, tmp_path):
    rsl("init", ".", "--from", "side-frame")
    before = engine.load_policy(".").evaluate("parts.csv", as_of="2026-01-01").table
    rsl("fit", "failures.csv", "--law", "weibull", "--unit", "months", "--out", "life.json")
    (tmp_path / "failures.csv").unlink()
    policy = tmp_path / "policy.yaml"
    policy.write_bytes(policy.read_bytes().replace(b"fit: {data: failures.csv}", b"file: life.json"))
    assert engine.load_policy(".").evaluate("parts.csv", as_of="2026-01-01").table.equals(before)


def test_a_file_of_version_1_still_opens(engine):
    row = reference("side_frame")["per_frame"]["residual_life_99"][1]
    bound = engine.call("residual_life", engine.load_model(VERSION_1), row["age"], 0.99, confidence=0.95)
    assert bound == pytest.approx(row["lower_95"], rel=1e-4)


def test_another_layout_of_the_same_content_is_no_damage(engine, write):
    text = json.dumps(json.loads(VERSION_1.read_bytes()), indent=4, sort_keys=True).replace("20.0,", "20,")
    path = write("model.json", text.replace("\n", "\r\n").encode("utf-8-sig"))
    assert engine.load_model(path).summary()["cohorts"] == engine.load_model(VERSION_1).summary()["cohorts"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda text: text[:-200], "not a model file"),
        (lambda text: b"", "not a model file"),
        (lambda text: b"[1]", "not a model file"),
        (lambda text: text.replace(b'"version": 1', b'"version": 3'), "version 3.*Upgrade"),
        (lambda text: text.replace(b'"version": 1', b'"version": "1"'), "not a number"),
        (lambda text: text.replace(b"794.27", b"994.27"), "checksum"),
        (lambda text: text.replace(b"15843.0", b"95843.0"), "checksum"),
        (lambda text: text.replace(b'"checksum"', b'"note"'), "checksum"),
    ],
)
def test_a_damaged_file_is_refused(engine, write, change, words):
    with pytest.raises(InputError, match=f"model.json .*{words}"):
        engine.load_model(write("model.json", change(VERSION_1.read_bytes())))


def test_an_infinite_cell_of_a_table_comes_back_as_a_number(engine, tmp_path):
    model = engine.load_model(VERSION_1)
    table = Exhibit(
        "ends", Words("Ends"), {"low": Words("low"), "high": Words("high")}, [(-math.inf, math.inf)]
    )
    cohort = replace(model.cohorts[0], model=replace(model.single(), exhibits=(table,)))
    replace(model, cohorts=(cohort,)).save(tmp_path / "model.json")
    assert engine.load_model(tmp_path / "model.json").single().exhibits == (table,)
