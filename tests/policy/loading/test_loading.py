import hashlib
import textwrap
from datetime import date

import pytest

from rsl_engine import InputError, PolicyError
from trial_policies import FIELDS, MODEL, policy_text


@pytest.fixture
def problems(load):
    def problems(text):
        with pytest.raises(PolicyError) as refusal:
            load(text)
        return refusal.value.problems

    return problems


def test_an_error_shows_its_place_its_line_and_a_fix(problems, tmp_path):
    (problem,) = problems("""
        rsl: 1
        name: trial
        fields: {age: {type: number, unit: months}}
        models: {life: {law: weibull, unit: months, params: {scale: 303, shape: 2.2}}}
        values: {rsl: "residual_life(life, age, 0.99)"}
        verdicts: [accept, reject]
        rules:
          - id: short
            when: rsl < 160000 km
            verdict: reject
        """)
    assert str(problem) == textwrap.dedent(f"""\
        {tmp_path / "policy.yaml"}:9:17: cannot compare months with km
            when: rsl < 160000 km
                        ^^^^^^^^^
        `rsl` is in months, the unit of model `life`. Use a time, or a model fitted in km.""")


def test_all_errors_of_a_file_come_at_once_and_none_is_an_echo_of_another(problems):
    found = problems("""
        rsl: 1
        name: trial
        titel: Frames
        fields:
          age: {type: number, unit: monts}
          x: {type: numbr}
          y: {type: number, mn: 0}
        parameters:
          gamma: 0,99
        models:
          life: {law: weibul, unit: months, params: {scale: 303, shape: 2.2}}
          other: {law: weibull, unit: months, params: {scale: -1, shap: 2}}
        values:
          rsl: residual_life(life, age, gamma)
          a: b + 1
          b: a + 1
        verdicts: [accept, reject]
        rules:
          - {id: one, when: rsl < 2 years and yy > z, verdict: rejct}
          - {id: one, when: y > 0, verdict: reject, because: "{rls} is short"}
        tests:
          - {name: t, record: {agee: 1}, expect: {rule: two}}
        """)
    assert [(p.line, p.column) for p in found] == [
        *[(3, 1), (5, 29), (6, 13), (7, 21), (9, 10), (11, 15), (12, 39), (12, 55), (12, 59), (15, 6)],
        *[(19, 39), (19, 44), (19, 56), (20, 10), (20, 55), (22, 24), (22, 49)],
    ]
    for hint in ("`title`", "`months`", "`min`", "`weibull`", "`shape`", "`reject`", "`rsl`", "`age`"):
        assert any(f"Did you mean {hint}" in str(problem) for problem in found)


@pytest.mark.parametrize(
    ("when", "place"),
    [
        ('"x > 0 and zz"', (0, 21)),
        ("'plant == ''a'' and zz'", (0, 30)),
        ('"plant == \\"Ёж\\" and zz"', (0, 31)),
        ("x > 0\n      and zz", (1, 10)),
        (">-  # x and zz\n      x > 0\n      and zz", (2, 10)),
    ],
)
def test_a_position_holds_through_quoting_and_folding(problems, when, place):
    head = policy_text(FIELDS, "\nrules:\n  - id: a\n    verdict: reject\n")
    (problem,) = problems(f"{head}    when: {when}\n")
    assert (problem.line - 1 - head.count("\n"), problem.column - 1) == place


def test_yaml_scalars_get_their_type_from_the_schema(load):
    policy = load("""
        rsl: 1
        name: 007
        fields:
          serial: {type: text, id: true}
          switch: {type: text, choices: [on, off, no], default: no}
          leak: {type: number, max: 1e3}
        parameters: {limit: 1e-3, answer: no, batch: 0205, strict: true}
        values: {twice: 2 * limit, marking: serial, same: serial == batch}
        verdicts: [yes, no]
        rules: [{id: on, when: strict and switch == answer and leak > limit, verdict: no, because: off}]
        tests:
          - name: 1.10
            record: {serial: 0205, leak: 2e-3}
            expect: {verdict: no, rule: on, values: {marking: 0205, same: true}}
        """)
    decision = policy.decide({"serial": "0205", "leak": 0.002})
    assert (policy.name, decision.verdict, decision.rule, decision.reason) == ("007", "no", "on", "off")
    assert decision.values == {"twice": 0.002, "marking": "0205", "same": True}
    assert [(result.name, result.passed) for result in policy.check().tests] == [("1.10", True)]


@pytest.mark.parametrize(
    ("section", "message", "place"),
    [
        ("name: again\n", "the key `name` is repeated", (4, 1)),
        ("fields:\n  x: {type: text}\n  x: {type: bool}\n", "the key `x` is repeated", (6, 3)),
        ("rule: []\n", "unknown key `rule`", (4, 1)),
        ("rules:\n- {id: a, when: 'true', verdict: reject, becuase: b}\n", "unknown key `becuase`", (5, 42)),
        ("rules: []\n", "`rules` needs 1 or more", (4, 1)),
        ("title: !!python/object/apply:os.getcwd x\n", "tag is not allowed", (4, 8)),
        ("title: a: b\n", "not valid YAML", (4, 9)),
        ("title: a\x00\n", "control character", (4, 9)),
        ("title: *nothing\n", "unknown alias", (4, 8)),
        ("title: &a [*a]\n", "unknown alias", (4, 12)),
        ("title: {xx: Rahmen}\n", "unknown language", (4, 13)),
        ("fields: {x: {type: number}}\nvalues: {x: '1'}\n", "already a name under `fields`", (5, 10)),
        ("values: {reason: '1'}\n", "reserved", (4, 10)),
        ("fields: {my field: {type: text}}\n", "cannot be a name", (4, 10)),
        ("fields: {x: {type: number, min: 2, default: 1}}\n", "`default` is not a value", (4, 45)),
        ("fields: {x: {type: number, unit: km, min: 2 days}}\n", "should be a number in km", (4, 43)),
        ("part: side-frame\n", "unknown part type", (4, 7)),
        ("models: {m: {law: weibull, unit: km}}\n", "exactly one of", (4, 10)),
        ("models: {m: {law: weibull, unit: km, fit: {data: no.csv}}}\n", "there is no file no.csv", (4, 50)),
        ("models: {m: {law: weibull, unit: km, params: {scale: .nan, shape: 1}}}\n", "`scale`", (4, 54)),
        ("tests: [{name: t, record: {}, expect: {}}]\n", "expects nothing", (4, 31)),
    ],
)
def test_a_fault_is_refused_with_its_position(problems, section, message, place):
    (problem,) = problems(policy_text(section))
    assert message in problem.message
    assert (problem.line, problem.column) == place


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not a policy"),
        ("- a\n- b\n", "not a policy"),
        ("rsl: 2\nnovelty: 1\n", "format 1, not 2"),
        ("rsl: 1\n---\nrsl: 1\n", "second document"),
        ("title: рама".encode("cp1251"), "not UTF-8"),
        ("# " + "x" * 1_000_000, "over 1 MB"),
        ("a: " + "[" * 200_000, "nested more than 64 deep"),
        (
            "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(40)),
            "aliases",
        ),
        (
            "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(2000)),
            "nested more than",
        ),
    ],
    ids=range(9),
)
def test_what_cannot_be_a_policy_gets_one_clear_answer(problems, text, message):
    (problem,) = problems(text)
    assert message in problem.message


def test_anchors_and_merges_work(load):
    rules = "rules:\n- &a {id: a, when: x > 1, verdict: review}\n- {<<: *a, id: b, when: x > 2}\n"
    assert [r["verdict"] for r in load(policy_text(FIELDS, rules)).decide({}).trace["rules"]] == [
        "review"
    ] * 2


def test_values_may_stand_in_any_order_however_many(load):
    chain = "".join(f"  v{n}: v{n - 1} + 1\n" for n in range(2000, 0, -1))
    policy = load(policy_text(FIELDS, f"values:\n{chain}  v0: x\n", when="v2000 > 0"))
    assert policy.decide({"x": 5}).values["v2000"] == 2005
    assert "x is missing" in policy.decide({}).reason


@pytest.mark.parametrize(
    "encode",
    [str.encode, lambda t: t.replace("\n", "\r\n").encode("utf-8-sig"), lambda t: t.encode("utf-16")],
)
def test_the_hash_is_of_the_text_however_it_is_saved(load, encode):
    text = policy_text("title: Рамы\n")
    assert load(encode(text)).hash == hashlib.sha256(text.encode()).hexdigest()


def test_a_policy_is_found_as_a_file_a_folder_or_a_name(engine, write, tmp_path):
    path = write("mine/policy.yaml", policy_text(MODEL))
    assert engine.load_policy(path).name == engine.load_policy(str(path.parent)).name == "trial"
    with pytest.raises(InputError, match="Did you mean `side-frame`"):
        engine.load_policy("sideframe")
    with pytest.raises(InputError, match="has no policy"):
        engine.load_policy(tmp_path)


PARAMETERS = """
parameters: {limit: 6 months, share: 0.5, since: 2020-01-01, plants: ["05", "14"], strict: false}
values: {a: limit, b: share, c: since, d: plant in plants, e: strict}
"""


def test_parameters_can_be_overridden_for_a_run(load):
    policy = load(policy_text(FIELDS, PARAMETERS))
    assert list(policy.decide({"plant": "05"}).values.values()) == [6, 0.5, date(2020, 1, 1), True, False]
    given = {"limit": "2 years", "share": 0.25, "since": "2021-02-03", "plants": "[12, 14]", "strict": True}
    changed = policy.with_parameters(given).decide({"plant": "05"})
    assert list(changed.values.values()) == [2, 0.25, date(2021, 2, 3), False, True]
    assert "limit = 2 years, set for this run" in changed.explain()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"limt": "1 year"}, "Did you mean `limit`"),
        ({"limit": "6"}, "needs a time"),
        ({"limit": "6 km"}, "needs a time"),
        ({"share": "nan"}, "not a number"),
        ({"strict": "maybe"}, "true or false"),
        ({"since": "soon"}, "not a date"),
    ],
)
def test_a_wrong_override_is_refused(load, given, message):
    with pytest.raises(InputError, match=message):
        load(policy_text(FIELDS, PARAMETERS), parameters=given)


def test_a_policy_may_redefine_what_its_part_type_brings(load):
    fields = (
        "part: side_frame\nfields: {age: {type: number, unit: years}, period: {default: 24, aliases: [P]}}\n"
    )
    policy = load(policy_text(fields, when="age > period"))
    assert (policy.fields["period"].unit, policy.fields["period"].low) == ("months", 0)
    assert {"P", "Период"} <= set(policy.fields["period"].aliases)
    assert [policy.decide({"age": age}).verdict for age in (2, 2.1)] == ["accept", "reject"]


def test_a_policys_own_tests_report_each_difference(load):
    tests = """
    parameters: {top: 1}
    values: {third: age / 3}
    tests:
      - {name: good, record: {x: 2, age: 1}, expect: {verdict: reject, values: {third: 0.333}}}
      - {name: converted, record: {age: 72}, expect: {values: {third: 2.00 years}}}
      - {name: overridden, set: {top: 3}, record: {x: 2}, expect: {rule: null, values: {third: null}}}
      - {name: bad, record: {x: 0, age: 1}, expect: {verdict: reject, rule: only, values: {third: 0.334}}}
    """
    results = load(policy_text(FIELDS, tests, when="x > top")).check().tests
    assert [len(result.failures) for result in results] == [0, 0, 0, 3]
    assert "expected third = 0.334, but got 0.3333" in results[3].failures[2]
