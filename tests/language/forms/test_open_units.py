import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from rsl_engine import Engine, InputError, Ledger, PolicyError, write_report
from rsl_engine.base.named_units import SHIPPED_UNITS
from rsl_engine.base.units import UnitError, convert, parse_unit
from rsl_engine.plugin import Number, Text, Words, decision, hook
from trial_policies import policy_text

IN_PINT = {
    "months": "julian_year / 12",
    "years": "julian_year",
    "thousand_km": "Mm",
    "tonne_km": "tonne * km",
    "kgf_cm2": "kgf / cm**2",
    "kmh": "km / hour",
    "delta_K": "delta_degC",
    "million_revolutions": "megaturn",
}
FIELDS = """
units:
  flight_hours: {}
  RUB: {title: {ru: руб.}, aliases: [₽]}
  kRUB: {is: 1000 RUB}
fields:
  part: {type: text, id: true}
  cost: {type: number, unit: RUB, optional: true}
  flown: {type: number, unit: flight_hours, optional: true}
  oil: {type: number, unit: degC, optional: true}
  air: {type: number, unit: degF, optional: true}
  rise: {type: number, unit: K, optional: true}
  length: {type: number, unit: m, optional: true}
  wear: {type: number, unit: mm, optional: true}
  speed: {type: number, unit: rpm, optional: true}
  gas: {type: number, unit: ppm, optional: true}
  mass: {type: number, unit: kg, optional: true}
  x: {type: number, optional: true}
"""
PART = {
    "cost": 2500,
    "oil": 90,
    "air": 68,
    "rise": 10,
    "length": 0.95,
    "wear": 9.5,
    "speed": 1500,
    "gas": 200,
}


def test_every_shipped_unit_agrees_with_pint():
    units, compared = pytest.importorskip("pint").UnitRegistry(), 0
    for name in SHIPPED_UNITS.keys() - {"cycles"}:
        for other in SHIPPED_UNITS:
            if parse_unit(name).is_like(parse_unit(other)) and ("delta" in name) == ("delta" in other):
                start, end = (
                    units.parse_expression(IN_PINT[n]) if n in IN_PINT else units.Quantity(1, n)
                    for n in (name, other)
                )
                expected = units.Quantity(7.3 * start.m, start.u).to(end.u).m / end.m
                assert convert(7.3, name, other) == pytest.approx(expected, rel=1e-12), (name, other)
                compared += 1
    assert compared > 200


@pytest.mark.parametrize(
    "when",
    [
        "cost == 2.5 kRUB",
        "oil == 194 degF and oil == 363.15 K and air == 20 degC",
        "oil - air == 70 degC and oil - air == 70 K and 70 degC == oil - air and oil - air == 126 delta_degF",
        "oil + 18 degF == 100 degC and air + rise == 86 degF and oil - 10 K == 80 degC",
        "(oil - 78 degC) / 6 K == 2",
        "length == 950 mm and length - wear == 94.05 cm",
        "wear / length == 0.01 and wear / length == 1 percent",
        "10 percent * wear == 0.95 mm and gas == 0.02 percent",
        "speed * 2 hours == 0.18 million_revolutions",
        "3 kW * 30 min == 1.5 kWh and 36 km / h == 10 m / s and 2 bar == 0.2 MPa",
    ],
)
def test_like_units_meet(load, when):
    assert load(policy_text(FIELDS, when=when)).decide(PART).verdict == "reject"


@pytest.mark.parametrize(
    "when",
    [
        "flown > 10 hours",
        "wear > 1 km",
        "x > 5 percent",
        "gas > 0.5",
        "oil > 55 K",
        "55 K < oil",
        "oil - air > oil",
        "oil - air > 126 degF",
        "oil - rise > 20 degC",
        "oil - 18 degF > 0",
        "oil + air > 0",
        "15000 K / oil > 1",
    ],
)
def test_what_could_mean_two_things_is_refused(load, when):
    with pytest.raises(PolicyError, match="cannot"):
        load(policy_text(FIELDS, when=when))


@pytest.mark.parametrize(("when", "number"), [("length < 950", "950 m"), ("wear > 0.03", "0.03 mm")])
def test_no_hint_guesses_the_unit_of_a_limit(load, when, number):
    with pytest.raises(PolicyError) as caught:
        load(policy_text(FIELDS, when=when))
    assert number not in caught.value.problems[0].hint


@pytest.mark.parametrize(
    ("header", "cell", "expected"),
    [
        ("oil (°F)", "194", 90),
        ("oil, K", "363.15", 90),
        ("oil", "194 °F", 90),
        ("oil", "90°С", 90),
        ("air, °C", "20", 68),
        ("wear (m)", "0.0095", 9.5),
        ("length, мм", "950", 0.95),
        ("cost, тыс. руб.", "2.5", 2500),
        ("cost", "2.5 kRUB", 2500),
        ("cost", "2500 ₽", 2500),
        ("gas, %", "0.02", 200),
        ("mass, т", "1.5", 1500),
        ("mass", "500 г", 0.5),
        ("speed, об/мин", "1500", 1500),
        ("oil", "90 kg", None),
    ],
)
def test_files_share_the_units(load, write, header, cell, expected):
    name = header.replace(",", " ").split()[0]
    policy = load(policy_text(FIELDS, f"values: {{read: {name}}}\n"))
    run = policy.evaluate(write("parts.csv", f'part,"{header}"\nA,{cell}\n'))
    assert run[0].values["read"] == policy.decide({header: cell}).values["read"] == expected


def test_one_policys_units_are_its_own_in_threads_pickles_and_ledgers(engine, load, write, tmp_path):
    texts = [
        policy_text(FIELDS.replace("1000 RUB", size), when="cost > 2 kRUB", because="{cost}")
        for size in ("1000 RUB", "9000 RUB")
    ]
    first, second = load(texts[0]), load(texts[1].replace("руб.", "р."))
    with ThreadPoolExecutor(4) as pool:
        found = pool.map(lambda p: p.decide({"cost": "3 kRUB"}).to_dict("ru")["reason"], [first, second] * 20)
    assert list(found) == ["3000 руб.", "27000 р."] * 20
    assert pickle.loads(pickle.dumps(first)).decide({"cost": 2001}).reason == "2001 RUB"
    with pytest.raises(UnitError):
        parse_unit("RUB")
    with pytest.raises(PolicyError, match="unknown unit `RUB`"):
        load(policy_text("fields: {cost: {type: number, unit: RUB}}\n"))
    with Ledger(tmp_path / "ledger.db", engine=Engine(installed=False)) as ledger:
        first.evaluate_file([{"part": "A", "cost": 2500}], tmp_path / "out.xlsx", ledger=ledger)
        assert "2500 руб. > 2000 руб." in ledger.event(1, 1).decision.explain("ru")
        assert next(ledger.replay(1)).agrees


def test_a_model_can_be_in_any_unit(engine, load, write, tmp_path):
    write("lives.csv", "time,status\n1000,failure\n3000,censored\n")
    model = "models: {life: {law: exponential, unit: flight_hours, fit: {data: lives.csv}}}\n"
    policy = load(
        policy_text(
            FIELDS,
            model,
            "values: {left: 'residual_life(life, flown, 0.5)'}\n",
            when="left < 3000 flight_hours",
        )
    )
    part = pickle.loads(pickle.dumps(policy)).decide({"flown": 10})
    assert (part.verdict, part.values["left"]) == ("reject", pytest.approx(4000 * 0.693147))
    assert write_report(policy, part, out=tmp_path / "report.html") == []
    assert "flight_hours" in part.explain()


@pytest.mark.parametrize(
    "units",
    ["{a: {is: 2 b}, b: {is: 2 a}}", "{km: {}}", "{a: {is: 0 m}}", "{a: {is: 2 degC}}", "{a: {is: 2 b}}"],
)
def test_a_unit_that_cannot_be_is_refused(load, units):
    with pytest.raises(InputError, match=r"policy.yaml:4:\d+: .*unit"):
        load(policy_text(f"units: {units}\n"))


def test_names_of_the_first_release_keep_their_meaning(write):
    @decision(returns=Number, formula=Words("2x"))
    def count(x: Number) -> Number:
        """Twice x."""
        return 2 * x

    class Plugin:
        @hook
        def rsl_decisions(self):
            return [count]

    sections = """
    fields: {bar: number, year: number, h: number, steel: text}
    parameters: {kg: 2, marks: [14K, 09G2S, "5 t"], mark: 20K}
    values: {sum: bar * kg / h, round: "count(sum) + min(year, 1)"}
    """
    text = policy_text(sections, when="round == 7 and steel in marks and steel != mark")
    policy = Engine([Plugin()], installed=False).load_policy(write("policy.yaml", text))
    assert policy.decide({"bar": 3, "h": 2, "year": 5, "steel": "14K"}).verdict == "reject"


def test_a_quoted_parameter_is_a_quantity_where_text_would_not_do(load):
    assert (
        load(policy_text(FIELDS, 'parameters: {most: "2 t"}\n', when="mass > most"))
        .decide({"mass": 2001})
        .verdict
        == "reject"
    )


@pytest.mark.parametrize(
    "unit",
    [
        *("mbar", "ppb", "mW", "mPa", "mg", "ms", "GPa", "MWh", "nm", "Mm", "V", "MRUB"),
        *("kilocycles", "milliseconds", "billion_revolutions", "thousand_m"),
    ],
)
def test_no_hint_proposes_a_unit_of_another_size(load, unit):
    for text in (policy_text(FIELDS, when=f"x > 5 {unit}"), policy_text(f"parameters:\n  p: 5 {unit}\n")):
        with pytest.raises(PolicyError, match="adds a unit of its own") as caught:
            load(text)
        assert "Did you mean" not in str(caught.value)


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("monts", "months"),
        ("millimetres", "mm"),
        ("мм", "mm"),
        ("KM", "km"),
        ("Mpa", "MPa"),
        ("in", "inches"),
    ],
)
def test_another_spelling_of_a_unit_is_named(load, written, meant):
    with pytest.raises(PolicyError, match=f"`{meant}`"):
        load(policy_text(FIELDS, when=f"x > 5 {written}"))


@pytest.mark.parametrize("header", ["gas, ‰", 'wear (")', "cost, $", "cost [€]"])
def test_a_sign_in_a_header_is_not_passed_over(load, header):
    name = header.replace(",", " ").split()[0]
    policy = load(policy_text(FIELDS, when=f"{name} < 0"))
    assert policy.decide({name: 5}).verdict == "accept"
    assert policy.decide({header: 5}).verdict == "undetermined"


def test_a_sign_in_a_header_converts_where_it_names_a_unit(load):
    sections = FIELDS.replace("unit: RUB", "unit: kRUB").replace("unit: mm", "unit: mm/m")
    policy = load(policy_text(sections, "values: {read: cost, slope: wear}\n"))
    assert policy.decide({"cost, ₽": 2500, "wear, ‰": 3}).values == {"read": 2.5, "slope": 3}


@pytest.mark.parametrize(
    ("units", "unit", "cells"),
    [
        ("{V: {}, mV: 0.001 V, MV: 1e6 V}", "V", {"5 mV": 0.005, "5 MV": 5e6, "5 mv": None}),
        ("{V: {}, MV: 1e6 V}", "V", {"5 mV": None, "5 MV": 5e6}),
        ("{V: {}, mV: 0.001 V}", "V", {"5 mV": 0.005, "5 MV": None}),
        ("{mW: 0.001 W}", "W", {"5 mW": 0.005, "5 MW": 5e6, "5 kw": 5000}),
    ],
)
def test_milli_is_never_read_as_mega(load, units, unit, cells):
    sections = f"units: {units}\nfields: {{x: {{type: number, unit: {unit}}}}}\nvalues: {{read: x}}\n"
    run = load(policy_text(sections)).evaluate([{"x": cell} for cell in cells])
    assert run.table["read"].to_list() == list(cells.values())


def test_a_share_of_a_count_meets_percent(load):
    counts = "fields: {broken: integer, wires: integer, wear: {type: number, unit: mm}}\n"
    policy = load(policy_text(counts, when="broken / wires >= 7 percent"))
    assert [policy.decide({"broken": n, "wires": 200}).verdict for n in (13, 14)] == ["accept", "reject"]
    for share in (
        "broken / wires * 100",
        "100 * broken / wires",
        "100 * wear / 5 mm",
        "(broken + wires) / 2",
    ):
        with pytest.raises(PolicyError, match="Compare a plain quotient"):
            load(policy_text(counts, when=f"{share} < 80 percent"))


def test_a_report_draws_a_risk_beside_a_limit_in_percent(load, tmp_path):
    model = "models: {life: {law: weibull, unit: mm, params: {scale: 30, shape: 2}}}\n"
    policy = load(policy_text(FIELDS, model, when="failure_risk(life, wear, 1 mm) > 5 percent"))
    assert write_report(policy, policy.evaluate([PART]), out=tmp_path / "report.html") == []


def test_a_function_is_called_with_a_text_from_numpy():
    @decision(returns=Number, formula=Words("its length"))
    def letters(word: Text) -> Number:
        """How many letters it has."""
        return np.char.str_len(word.astype(str)).astype(float)

    class Plugin:
        @hook
        def rsl_decisions(self):
            return [letters]

    assert Engine([Plugin()], installed=False).call("letters", np.array(["kink"])[0]) == 4
