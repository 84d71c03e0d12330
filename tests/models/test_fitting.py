import hashlib
import json

import polars as pl
import pytest

from rsl_engine import FitError, InputError

DATA = "time,status,plant\n4,failure,b\n9,censored,a\n6,censored,b\n10,failure,b\n"


def test_the_json_of_a_fit_has_every_cohort(rsl, write):
    write("life.csv", DATA.replace("9,censored,a", "0,censored,a"))
    fit = json.loads(rsl("fit", "life.csv", "--law=exponential", "--unit=km", "--by=plant", "--json").stdout)
    assert (fit["law"], fit["unit"], fit["estimator"]) == ("exponential", "km", "maximum_likelihood")
    unfitted, fitted = fit["cohorts"]
    assert (unfitted["key"], unfitted["params"]) == ({"plant": "a"}, None)
    assert "no failures" in unfitted["warnings"][0]
    assert (fitted["units"], fitted["failures"], fitted["params"]) == (3, 2, {"rate": pytest.approx(0.1)})


def test_the_origin_has_the_datas_hash_and_the_options(engine, write):
    origin = engine.fit(write("life.csv", DATA), law="weibull", unit="km", options={"shape": 2}).origin
    assert (origin.data, origin.options) == ("life.csv", {"shape": 2})
    assert origin.data_hash == hashlib.sha256(DATA.encode()).hexdigest()


def test_a_frames_hash_follows_the_data_that_were_fitted(engine):
    def digest(text):
        return engine.fit(
            pl.read_csv(text.encode()), law="rayleigh", unit="km", by=["plant"]
        ).origin.data_hash

    changes = [
        ("", ""),
        ("4", "5"),
        ("6,censored", "6,failure"),
        ("6,censored,b", "6,censored,a"),
        (",a", ",c"),
    ]
    assert digest(DATA) == digest(DATA)
    assert len({digest(DATA.replace(*change)) for change in changes}) == len(changes)


def test_a_bad_row_in_a_cohort_is_named_by_its_place_in_the_file(engine, write):
    with pytest.raises(InputError, match=r"life\.csv:6: a failure needs"):
        engine.fit(write("life.csv", DATA + "0,failure,a\n"), law="weibull", unit="km", by=["plant"])


@pytest.mark.parametrize(
    ("text", "by", "error", "words"),
    [
        (DATA.replace("failure", "censored"), ["plant"], FitError, "no cohort can be fitted; for plant = a"),
        (DATA + "5,failure,\n", ["plant"], InputError, "plant is missing"),
        (DATA, ["year"], InputError, "year"),
        (DATA, ["time"], InputError, "cannot name a cohort"),
        ("time,status\n", [], InputError, "no rows"),
    ],
)
def test_unusable_data_are_refused(engine, write, text, by, error, words):
    with pytest.raises(error, match=words):
        engine.fit(write("life.csv", text), law="weibull", unit="km", by=by)
