"""Tables, dates, includes and the version."""

import itertools
import pickle
import random
import shutil
import sqlite3
from contextlib import closing

import jsonschema
import numpy as np
import openpyxl
import pytest
import yaml

from rsl_engine import Engine, Ledger, PolicyError, write_report
from rsl_engine.language.forms import table_index
from rsl_engine.plugin import Field, PartType, Words, hook
from rsl_engine.plugin.parts import Rule
from trial_policies import FIELDS, MODEL, policy_text

TABLE = """
tables:
  limits:
    source: Invented, table 3
    file: limits.csv
    keys: {kind: text, run: {type: number, unit: km, band: true}}
    results: {most: {type: number, unit: months}}
"""
HEADER = "kind,run_from,run_to,most\n"
ROWS = HEADER + "depot,,100,12\ndepot,100,200,24\ncurrent,,200,\n*,200,,36\n"


@pytest.fixture
def with_rows(load, write):
    def build(rows, when="age > most(kind, run)"):
        write("limits.csv", rows)
        return load(policy_text(FIELDS, TABLE, when=when))

    return build


@pytest.mark.parametrize(
    ("kind", "run", "verdict", "says"),
    [
        ("depot", 99.99, "reject", "row 1 (limits.csv:2): kind: depot, run: under 100 km; most = 12 months"),
        ("depot", "100000 m", "accept", "row 2 (limits.csv:3)"),
        (None, 200, "accept", "source: Invented, table 3"),
        (None, 199, "undetermined", "kind is missing"),
        ("current", 5, "undetermined", "table limits gives no most for kind = current, run = 5 km"),
    ],
)
def test_a_table_gives_its_row_and_says_where_that_is(with_rows, kind, run, verdict, says):
    decision = with_rows(ROWS).decide({"kind": kind, "run": run, "age": 20})
    assert (decision.verdict, says in decision.explain()) == (verdict, True)


def test_no_row_is_unknown_even_to_missing(with_rows):
    policy = with_rows(HEADER + "Depot,0,1,12\n", "not missing(most(plant, run))")
    assert "has no row for kind = Depot, run = 1 km" in policy.decide({"plant": "Depot", "run": 1}).reason
    assert "only by case" in policy.decide({"plant": "depot", "run": 0}).reason


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("depot,,100,1\ndepot,99,,2\n", r"overlap: limits.csv:2 \(.*\) and limits.csv:3"),
        ("depot,1,2,1\ncurrent,1,2,1\n*,,,2\n", "overlap"),
        ("depot,5,5,1\n", "limits.csv:2: run_from is not below run_to"),
        (",1,2,1\n", "limits.csv:2: kind is missing"),
        ("depot,1,2,many\n", 'limits.csv:2: most holds "many"'),
        ("depot,1,2,*\n", 'most holds "\\*"'),
        ("depot,1O,20,1\n", 'run_from holds "1O"'),
        ("", "rows"),
    ],
)
def test_a_doubtful_table_is_an_error_at_load(with_rows, rows, message):
    with pytest.raises(PolicyError, match=message):
        with_rows(HEADER + rows)


def test_check_reports_gaps(with_rows):
    findings = with_rows(HEADER + "depot,0,10,1\ndepot,20,30,1\n").check().findings
    assert [finding for finding in findings if "no row" in finding] == [
        "the table `limits` has no row for kind: current",
        "the table `limits` has no row for kind: depot, run: from 10 km to under 20 km",
    ]
    assert not [finding for finding in with_rows(ROWS).check().findings if "no row" in finding]


def test_a_workbook_holds_dates_and_units(load, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Table 3. Invented limits"])
    for row in [
        ["built от", "built до", "x", "most, years"],
        [None, "01.01.2005", "*", 1],
        ["01.01.2005", None, 0.3, 2],
    ]:
        book.active.append(row)
    book.save(tmp_path / "limits.xlsx")
    table = TABLE.replace("csv", "xlsx").replace(
        "kind: text, run: {type: number, unit: km,", "x: number, built: {type: date,"
    )
    policy = load(policy_text(FIELDS, table, "values: {limit: 'most(x, built)'}\n", when="age > limit"))
    parts = [
        {"built": "2004-12-31"},
        {"built": "2005-01-01", "x": 0.3},
        {"built": "2005", "x": 0.3, "age": 0},
        {"built": "2005-01-01", "x": 1},
    ]
    assert policy.evaluate(parts).table["limit"].to_list() == [12, 24, 24, None]


@pytest.mark.parametrize("dense", [0, 1 << 22])
def test_the_index_agrees_with_a_search_of_every_row(monkeypatch, dense):
    monkeypatch.setattr(table_index, "_MOST_DENSE", dense)
    chance, built = random.Random(1), 0
    points = list(itertools.product([0.0, 1.0, 2.0, 9.0], *[np.arange(-1.0, 6)] * 2))

    def band():
        low, high = sorted(chance.sample(range(6), 2))
        return chance.choice([low, low, None]), chance.choice([high, high, None])

    def holds(row, point):
        inside = [
            (low is None or low <= x) and (high is None or x < high)
            for (low, high), x in zip(row[1:], point[1:], strict=True)
        ]
        return row[0] in (None, point[0]) and all(inside)

    for _ in range(300):
        rows = [(chance.choice([0.0, 1.0, 2.0, None]), band(), band()) for _ in range(4)]
        found = [[at for at, row in enumerate(rows) if holds(row, point)] for point in points]
        exact, *bands = zip(*rows, strict=True)
        keys = [table_index.ExactKey(exact), *map(table_index.BandKey, bands)]
        if max(map(len, found)) > 1:
            with pytest.raises(table_index.Overlap):
                table_index.TableIndex(keys)
        else:
            expected, built = [each[0] if each else np.nan for each in found], built + 1
            np.testing.assert_array_equal(table_index.TableIndex(keys)(*np.array(points).T), expected)
    assert built > 10


DATED = """
parameters:
  gamma: {dated: {2026-07-01: 0.995, 2020-01-01: 0.99}, source: Order 12}
  recalled: {dated: {2020-01-01: [a], 2026-01-01: [a, b]}}
values: {rsl: "residual_life(life, age, gamma)", listed: plant in recalled}
"""


def test_a_past_day_is_judged_by_its_own_limits(load):
    policy, part = load(policy_text(FIELDS, MODEL, DATED, when="rsl < 20 months")), {"age": 20, "plant": "b"}
    found = {
        day: policy.decide(part, as_of=day)
        for day in ("2019-12-31", "2025-12-31", "2026-06-30", "2026-07-01")
    }
    assert [d.verdict for d in found.values()] == ["undetermined", "accept", "accept", "reject"]
    assert [d.values["listed"] for d in found.values()] == [None, False, True, True]
    assert "gamma has no value before 2020-01-01" in found["2019-12-31"].reason
    assert "gamma = 0.99, in force from 2020-01-01; source: Order 12" in found["2026-06-30"].explain()
    assert "gamma = 0,99, действует с 01.01.2020" in found["2026-06-30"].explain("ru")
    assert policy.with_parameters({"gamma": 0.99}).decide(part, as_of="2019-01-01").verdict == "accept"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("0.99}", "99}", "must be"), ("0.99}", "2 km}", "one type"), ("2026-07-01", "soon", "not a date")],
)
def test_every_dated_value_is_checked_at_load(load, old, new, message):
    with pytest.raises(PolicyError, match=message):
        load(policy_text(FIELDS, MODEL, DATED.replace(old, new)))


def test_a_rule_counts_from_its_first_day_to_its_last(load):
    policy = load(
        policy_text(
            FIELDS,
            "\nrules: [{id: r, when: flag, verdict: reject, since: 2026-03-01, until: 2026-03-31}]\n",
        )
    )
    days = ("2026-02-28", "2026-03-01", "2026-03-31", "2026-04-01")
    assert [policy.decide({}, as_of=day).verdict for day in days] == [
        "accept",
        "undetermined",
        "undetermined",
        "accept",
    ]
    assert "not in force on this day" in policy.decide({"flag": True}, as_of=days[0]).explain()


@pytest.fixture
def included(engine, write):
    write("common/limits.csv", ROWS)
    write("common/base.yaml", FIELDS)
    rules = "rules: [{id: old, when: 'age > most(kind, run)', verdict: reject}]\n"
    write(
        "common/age.yaml",
        f"include: base.yaml\n{TABLE}{rules}",
    )
    path = write(
        "own/policy.yaml",
        policy_text("include: [../common/age.yaml, ../own/../common/base.yaml]\n", when="flag"),
    )
    return lambda: engine.load_policy(path)


def test_replay_needs_no_included_file_or_table(included, tmp_path):
    policy, part = included(), {"serial": "A", "kind": "depot", "run": 5, "age": 20, "flag": True}
    with Ledger(tmp_path / "ledger.db") as ledger:
        entry = ledger.record(decision := policy.decide(part))
        shutil.rmtree(tmp_path / "common")
        assert (decision.rule, entry.facts["policy_version"]) == ("old", policy.version)
        assert next(ledger.replay(1)).agrees
        assert ledger.event(1, 1).decision.explain() == decision.explain()
        assert ledger.policy(1).version == pickle.loads(pickle.dumps(policy)).version == policy.version


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "include: ../own/policy.yaml\n",
            r"base.yaml:1:10: .*each other: .*policy.yaml -> .*age.yaml -> .*base.yaml -> .*policy.yaml",
        ),
        (FIELDS + TABLE, r"age.yaml:4:3: `limits` is defined both here and at .*base.yaml:15"),
        (FIELDS + "values: {x: '1'}\n", r"(?s)base.yaml:13.*`x` is already a name.*base.yaml:3"),
        (
            FIELDS + "rules: [{id: only, when: flag, verdict: reject}]\n",
            r"(?s)policy.yaml:7.*another rule.*base.yaml:13",
        ),
        (FIELDS + "values: {z: x +}\n", r"base.yaml:13:15: expected a value"),
        (FIELDS + "verdicts: [reject, accept]\n", r"policy.yaml:3:1: these verdicts .*base.yaml:13"),
        (FIELDS + "rule: []\n", "base.yaml:13:1: unknown key `rule`"),
        ("include: none.yaml\n", "base.yaml:1:10: there is no file"),
        ("", "an included file must hold"),
    ],
)
def test_a_fault_among_includes_names_its_files(included, write, text, message):
    write("common/base.yaml", text)
    with pytest.raises(PolicyError, match=message):
        included()


def test_a_part_type_brings_rules(write):
    def load(when, *sections):
        rule = Rule("cracked", when, "reject", Words("Depth {depth}."))

        class Plugin:
            @hook
            def rsl_part_types(self):
                return [PartType("hook", {"depth": Field(type="number", unit="mm")}, rules=[rule])]

        text = "rsl: 1\nname: p\npart: hook\nverdicts: [accept, reject]\n" + "".join(sections)
        return Engine([Plugin()], installed=False).load_policy(write("policy.yaml", text))

    assert load("depth > 0").decide({"depth": 2}).reason == "Depth 2 mm."
    assert load("depth > 0").version != load("depth > 1 mm").version
    with pytest.raises(PolicyError, match="the rule `cracked` of `hook`"):
        load("depth > 0", "rules: [{id: cracked, when: 'false', verdict: reject}]")


def test_the_version_covers_all_that_decides(included, write, tmp_path):
    model = "models: {life: {law: exponential, unit: months, fit: {data: lives.csv}}}\nparameters: {p: 1}\n"
    write("common/base.yaml", FIELDS + model)
    write("common/lives.csv", "time,status\n10,failure\n30,censored\n")
    policies = [included(), included().with_parameters({"p": 2})]
    for name, old, new in [("lives.csv", "30", "31"), ("limits.csv", "36", "37"), ("age.yaml", ">", ">=")]:
        write(f"common/{name}", (tmp_path / "common" / name).read_text().replace(old, new))
        policies.append(included())
    assert (len({p.hash for p in policies}), len({p.version for p in policies})) == (1, 5)
    assert included().version == pickle.loads(pickle.dumps(policies[-1])).version == policies[-1].version


def test_a_model_is_fitted_to_a_database_but_no_password_is_kept(load, tmp_path):
    with closing(sqlite3.connect(tmp_path / "plant.db")) as database:
        database.executescript(
            "create table t(time, status); insert into t values (10, 'failure'), (30, 'censored')"
        )
    fit = "{data: 'URL', read: {query: select * from t}}"
    model = f"models: {{life: {{law: exponential, unit: months, fit: {fit}}}}}\n"
    policy = load(policy_text(model.replace("URL", "sqlite:///plant.db")))
    assert policy.models["life"].params["rate"] == pytest.approx(1 / 40)
    for url in ("postgresql://me:secret@/plant", "postgresql:///plant?password=secret"):
        with pytest.raises(PolicyError, match="a password cannot stand in a policy"):
            load(policy_text(model.replace("URL", url)))


def test_the_schema_the_report_and_diff_know_every_form(engine, tmp_path):
    policy = engine.load_policy("wheelset-repair")
    parts = policy.path.with_name("parts.csv")
    jsonschema.validate(yaml.load(policy.path.read_text("utf-8"), _DatesAsText), engine.policy_schema())
    write_report(policy, policy.evaluate(parts, as_of="2026-01-01"), out=tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    for text in (
        policy.version[:16],
        "under 900 mm",
        "1 mm from 2025-07-01",
        "in force from 2024-01-01",
        "in the group",
    ):
        assert text in page
    changes = policy.diff(policy.with_parameters({"most_in_axle": "2 mm"}), parts, as_of="2026-01-01")
    assert changes.table["id"].to_list() == ["W05", "W06"]


class _DatesAsText(yaml.SafeLoader):
    """As an editor reads them."""


_DatesAsText.add_constructor("tag:yaml.org,2002:timestamp", yaml.SafeLoader.construct_yaml_str)
