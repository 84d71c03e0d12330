"""Columns, status words and test plans."""

import pytest

from expected import reference
from rsl_engine import InputError

FRAMES = reference("side_frame")


@pytest.fixture
def fit(engine, write):
    """Fit rows that are parted by slashes."""

    def fit(text, law="exponential", by=(), **options):
        return engine.fit(
            write("life.csv", text.replace("/", "\n")), law=law, unit="months", by=by, options=options
        )

    return fit


@pytest.mark.parametrize(
    "text",
    [
        "time,status/2,failure/3,censored/5,censored",
        "time,status/2,F/3,suspension/5,S",
        "Наработка,Состояние,Количество/2,отказ,1/4,исправна,2",
        "time,status/2,1/3,0/5,0",
        "time,failed/2,yes/3,no/5,0",
        "time,event/2,1/3,0/5,false",
        "time,censored/2,0/3,1/5,да",
        "time,failed/2,брак/3,годен/5,годно",
        "time,failed/2,не годна/3,годна/5,censored",
        "time,censored/2,брак/3,годен/5,годен",
        "time,failed,censored/2,1,0/3,0,1/5,0,1",
        "time (years),status,count/0.16666666666666666,failure,1/0.6666666666666666,censored,1/9,failure,0",
    ],
)
def test_every_way_to_say_which_part_failed(fit, text):
    assert fit(text).params["rate"] == pytest.approx(1 / 10)


def test_a_status_in_numbers_says_how_it_was_read(fit):
    text = "time,status/2,1/3,0/5,0"
    assert "1 is read as a failure" in fit(text).single().warnings[0].en
    model = fit(text, failure_code=0)
    assert "0 is read as a failure" in model.single().warnings[0].en
    assert model.params["rate"] == pytest.approx(2 / 10)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,status/2,failure/-3,failure", r"life.csv:3: time"),
        ("time,status/2,failure/,failure", r"life.csv:3: time is missing"),
        ("time,status/2,failure/NaN,censored", r"life.csv:3: time"),
        ("time,status/2,failure/0,failure", r"life.csv:3: a failure needs a time above 0"),
        ("time,status/2,failure/3,", r"life.csv:3: status is missing"),
        ("time,status/2,1/3,2", r"life.csv:3: status"),
        ("time/2/3", "do not say which parts failed"),
        ("time,status,failed/2,failure,1/3,censored,1", r"life.csv:3: .* disagree"),
        ("time,failed,censored/2,1,1", r"life.csv:2: .* disagree"),
        ("time,status/2,interval", r"life.csv:2: .* needs a time_upper"),
        ("time,status,time_upper/2,censored,4", r"life.csv:2: time_upper is given"),
        ("time,status,entry/2,failure,4", r"life.csv:2: entry is after time"),
    ],
)
def test_a_bad_row_is_refused_with_its_place(fit, text, words):
    with pytest.raises(InputError, match=words):
        fit(text)


def test_nine_times_with_n_and_t_are_enough(fit):
    model = fit(
        "/".join(map(str, ["time", *FRAMES["failures"]])), "weibull", plan="[NUT]", N="15852", T="20 months"
    )
    assert model.params == pytest.approx(FRAMES["per_frame"]["params"], rel=1e-9)
    assert model.single().units == 15852


@pytest.mark.parametrize(
    ("text", "options", "total_time"),
    [
        ("time/2/3/7", {"plan": "NUN"}, 12),
        ("time/2/3/7", {"plan": ["NUT"], "N": 5, "T": 10}, 12 + 2 * 10),
        ("time/2/3/7", {"plan": "NUr", "N": 5}, 12 + 2 * 7),
        ("time,failed/2,1/3,1/7,1/4,0", {"plan": "NUz", "N": 4}, 16),
        ("time/2/3/7", {"plan": "NRT", "N": 2, "T": 10}, 2 * 10),
        ("time/2/3/7", {"plan": "NRr", "N": 5}, 5 * 7),
    ],
)
def test_each_plan_has_its_total_time_on_test(fit, text, options, total_time):
    assert fit(text, **options).params["rate"] == pytest.approx(3 / total_time)


def test_a_replacement_starts_at_age_zero(fit):
    planned = fit("time,position/7,a/2,a/3,b", "weibull", plan="NRT", N=3, T=10)
    spelt = fit("time,failed/2,1/5,1/3,1/3,0/7,0/10,0", "weibull")
    assert planned.params == pytest.approx(spelt.params)
    assert planned.single().units == 6


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("time/2/3", {"plan": "NUT", "N": 5}, "needs `T`"),
        ("time/2/3", {"plan": "NUr"}, "needs `N`"),
        ("time/2/3", {"N": 5}, "Add `plan`"),
        ("time/2/3", {"plan": "NUr", "N": 1}, "N is 1"),
        ("time/2/30", {"plan": "NUT", "N": 5, "T": 10}, "life.csv:3: this failure is after"),
        ("time,failed/2,1/10,0", {"plan": "NUT", "N": 5, "T": 10}, "failures only"),
        ("time/2/3", {"plan": "NUz"}, "do not say which parts failed"),
        ("time/2/3", {"plan": "NRT", "N": 3, "T": 9}, "Add a column `position`"),
        ("time,plant/2,a/3,b", {"plan": "NUr", "N": 9, "by": ["plant"]}, "size of one test"),
        ("time,failed,mode/2,1,a/3,1,", {"modes": "true"}, "life.csv:3: mode is missing"),
    ],
)
def test_data_that_contradict_their_plan_are_refused(fit, text, options, words):
    with pytest.raises(InputError, match=words):
        fit(text, "weibull", **options)
