"""Files as depots lay them out, each beside a clean twin. All data in `sheets/` are invented."""

from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import polars as pl
import pytest

from rsl_engine import InputError, ReadOptions, lifetimes

SHEETS = Path(__file__).parent / "sheets"
DAY = "2026-01-01"
WEAR = {"unit": "km", "estimator": "wear_paths", "options": {"nominal": "33 mm", "limit": "25 mm"}}
LIFE = {"unit": "months", "law": "weibull"}


@pytest.fixture(scope="module")
def decide(engine):
    policies = {"p": engine.load_policy("side-frame"), "w": engine.load_policy("wheel-tyre")}

    def decide(name, lang="en", **read):
        policy = policies.get(Path(name).name[0], policies["p"])
        return policy.evaluate(SHEETS / name, as_of=DAY, read=ReadOptions(**read), lang=lang)

    return decide


def facts(run):
    return [(decision.id, decision.verdict, decision.values) for decision in run]


def lives(log, register="fleet.xlsx"):
    return lifetimes(SHEETS / log, SHEETS / register, codes=[205], window="20 months", as_of=DAY)


@pytest.mark.parametrize(
    "name",
    [
        *("p_1904.xlsx", "p_1904_excel.xlsx", "p_html.xls", "p_xml2003.xls", "p_dbf.dbf", "p_eu.xlsx"),
        *("p_sig.xlsx", "p_sub.xlsx", "p_numrow_page.xlsx", "p_mergeperiod.xlsx"),
        *("p_tworow_unit_above.xlsx", "p_tworow_vmerge.xlsx", "p_tworow_split.xlsx"),
        *("p_fmt_g.xlsx", "p_fmt_col.xlsx", "w_fmt_thous.xlsx"),
    ],
)
def test_parts_read_as_their_clean_twin(decide, name):
    assert facts(decide(name)) == facts(decide(f"{name[0]}_clean.xlsx"))


@pytest.mark.parametrize("name", ["l_ditto", "l_preamble", "l_mergecode", "l_mergecar"])
def test_a_log_reads_as_its_clean_twin(name):
    found = lives(f"{name}.xlsx")
    assert found.failures == 4
    assert found.table.equals(lives("l_clean.xlsx").table)


@pytest.mark.parametrize("name", ["r_ditto", "r_numrow3", "r_merge", "t_numrow3", "t_sig", "t_strike"])
def test_field_data_fit_as_their_clean_twin(engine, name):
    options = {**(WEAR if name[0] == "r" else LIFE), "read": ReadOptions(skip=("struck",))}
    found, twin = (engine.fit(SHEETS / f"{n}.xlsx", **options).summary() for n in (name, f"{name[0]}_clean"))
    assert found["cohorts"][0]["params"] == pytest.approx(twin["cohorts"][0]["params"])


@pytest.mark.parametrize(
    ("name", "months"),
    [
        ("t_ages", [63, 9, 12, 15, 20, 24]),
        ("t_hours", [h / 730.5 for h in (5e3, 9e3, 12e3, 15e3, 2e4, 24e3)]),
    ],
)
def test_ages_in_words_and_in_elapsed_hours(engine, name, months):
    twin = {"time": months, "failed": [1, 1, 1, 1, 0, 0], "count": [2, 2, 2, 1, 50, 50]}
    found, expected = (engine.fit(data, **LIFE).summary() for data in (SHEETS / f"{name}.xlsx", twin))
    assert found["cohorts"][0]["params"] == pytest.approx(expected["cohorts"][0]["params"])


def test_one_field_over_two_columns_is_refused_until_one_is_chosen(decide):
    with pytest.raises(InputError, match="`Результат НК / МПК` and `Результат НК / УЗК` each stand for"):
        decide("p_tworow_ndt2.xlsx")
    for header in ("УЗК", "Результат НК / УЗК"):
        run = decide("p_tworow_ndt2.xlsx", columns={"ndt_passed": header})
        assert facts(run) == facts(decide("p_ndt2_clean.xlsx"))


@pytest.mark.parametrize(
    ("name", "first_id", "warning"),
    [
        ("p_idfmt.xlsx", "0205-14-2024", ""),
        ("p_longid_text.xlsx", "12345678901234567890", ""),
        ("p_longid_lo.xlsx", "1.23456789012346e+19", "last digits"),
        ("p_koi_lat.csv", "твм-0205", "give --encoding"),
        ("p_strike1.xlsx", "0205", ":2: a struck-through row"),
        ("far_xfd.xlsx", "00000001", ":3000: a cell beside the table"),
    ],
)
def test_an_id_is_what_is_shown_and_a_doubt_is_told(decide, name, first_id, warning):
    run = decide(name)
    assert run[0].id == first_id
    assert warning in run.warnings[0] if warning else not run.warnings


def test_a_year_or_a_month_decides_where_the_day_does_not_matter(decide):
    assert [part.verdict for part in decide("p_year.xlsx")] == ["accept", "undetermined", "reject", "reject"]


def test_a_year_typed_into_a_date_cell_is_not_1905(decide):
    part = decide("p_year_datefmt.xlsx")[0]
    assert part.verdict == "undetermined"
    assert "how a date cell shows the number 2024" in part.reason
    assert "2 have a build date in 1905" in " ".join(lives("log.xlsx", "f_year_datefmt.xlsx").warnings)


def test_a_register_may_give_only_the_year_of_building():
    found = lives("log.xlsx", "f_year.xlsx")
    # Car 51 was built between 1 January and 19 October 2005, so 146 or 147 days before it failed.
    assert found.table.filter(pl.col("status") == "failure")["time"].min() == pytest.approx(4.81, abs=0.03)
    assert found.failures == 4
    assert "only a year of building: 7" in found.warnings[0]


def test_an_unreadable_register_names_its_cell():
    with pytest.raises(InputError, match='row 1: built holds "давно", which is not a date'):
        lifetimes([], [{"car": "1", "built": "давно"}], as_of=DAY)


def test_an_id_written_as_a_decimal_finds_its_asset():
    log = [{"car": "101.0", "repaired": "2020-03-01"}, {"car": "7", "repaired": "2020-04-01"}]
    register = [{"car": car, "built": "2020-01-01"} for car in ("101", "7.0", "8")]
    assert lifetimes(log, register, as_of="2020-06-01").failures == 2


@pytest.mark.parametrize(
    ("name", "twin"),
    [
        ("event-as-decimal", {"time": [10, 20, 30], "status": ["failure", "censored", "failure"]}),
        (
            "open-interval",
            {
                "time": [10, 15, 25],
                "time_upper": [20, 30, None],
                "status": ["interval", "interval", "censored"],
            },
        ),
    ],
)
def test_life_data_as_other_packages_write_them(engine, name, twin):
    found, expected = (
        engine.fit(data, law="weibull", unit="days") for data in (SHEETS / f"{name}.csv", twin)
    )
    assert found.summary()["cohorts"][0]["params"] == expected.summary()["cohorts"][0]["params"]


def test_a_power_of_ten_in_a_header_is_heeded(engine):
    read = ReadOptions(columns={"usage": "km [10^5] SW"})
    options = {"nominal": "0 mm", "limit": "7 mm"}
    model = engine.fit(
        SHEETS / "scaled-header.csv", unit="km", estimator="wear_by_usage", options=options, read=read
    )
    early, late = model.single().law.cumulative_hazard(np.array([6e5, 8e5]))
    assert early < np.log(2) < late


@pytest.mark.parametrize("lang", ["en", "ru"])
@pytest.mark.parametrize("out", ["csv", "excel-ru", "tsv", "xlsx", "json", "jsonl", "parquet"])
def test_every_style_reads_back(decide, tmp_path, out, lang):
    run, style = decide("w_3dec2.xlsx", lang), out if out == "excel-ru" else None
    run.write(path := tmp_path / f"w.{'csv' if style else out}", style=style)
    assert facts(decide(path)) == facts(run)
    assert not style or ";120,1250;" in path.read_text(encoding="utf-8-sig")


def test_a_workbook_keeps_dates_and_numbers_and_has_titles(decide, write, tmp_path):
    parts = write(
        "p.csv", "serial;built;ndt;period;code\n01;01.05.2024;да;18,5;007\n02;давно;нет;2 года;12\n"
    )
    decide(parts, "ru").write(tmp_path / "v.xlsx")
    header, first, second = openpyxl.load_workbook(tmp_path / "v.xlsx").active.iter_rows()
    assert [cell.value for cell in first[-5:]] == [datetime(2024, 5, 1), "да", 18.5, "007", "годна"]
    assert [cell.value for cell in second[-5:-1]] == ["давно", "нет", "2 года", "12"]
    assert (header[1].value, header[1].number_format) == ("verdict", '"Решение ("@")"')


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("rsl: 1\nname: a\ntitle: Боковые рамы\n".encode("cp1251"), "Windows-1251"),
        ("rsl: 1\nname:\xa0a\nverdicts: [accept]\n", "2:6: a no-break space"),
        ("rsl: 1\nname: a\nfields:\n\xa0\xa0x: {type: number}\n", "4:1: a no-break space"),
        ("rsl: 1\nname: a\nverdicts: [a]\nrules: []\nfields:\n  x: {type:\xa0number}\n", "no-break space"),
    ],
)
def test_a_policy_names_its_code_page_or_its_no_break_space(load, content, cause):
    with pytest.raises(Exception, match=cause):
        load(content)
