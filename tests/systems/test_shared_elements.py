import itertools
import json
import math
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from systems.diagrams import fault_tree_models, policy_text

ELEMENTS = list("abcdefg")


@pytest.mark.parametrize("name", ["baobab1", "baobab2", "chinese", "das9201", "das9209"])
def test_published_fault_trees_agree_to_the_digits_given(load, public_data, name):
    tree = json.loads((public_data / "fault-trees" / f"{name}.json").read_text())
    policy = load(policy_text(fault_tree_models(tree), risk=f"failure_risk({tree['top']}, 0, 1 year)"))
    digits = len(Decimal(str(tree["published"])).as_tuple().digits)
    assert float(f"{policy.decide({}).values['risk']:.{digits}g}") == tree["published"]


@st.composite
def blocks(draw, names, depth=2):
    entry = st.sampled_from(names)
    entries = draw(st.lists(entry | blocks(names, depth - 1) if depth else entry, min_size=1, max_size=4))
    need = draw(st.integers(1, len(entries)))
    return draw(
        st.sampled_from([{"series": entries}, {"parallel": entries}, {"at_least": need, "of": entries}])
    )


@st.composite
def diagrams(draw):
    """Named groups, each of which may use those before it. The last is the whole."""
    groups = {}
    for name in ("G", "H", "top"):
        groups[name] = draw(blocks([*groups, *ELEMENTS], depth=1 + (name == "top")))
    return groups


def works(entry, groups, sound):
    if isinstance(entry, str):
        return works(groups[entry], groups, sound) if entry in groups else sound[entry]
    members = [works(e, groups, sound) for e in entry.get("series") or entry.get("parallel") or entry["of"]]
    return sum(members) >= entry.get("at_least", len(members) if "series" in entry else 1)


def enumerated(groups, rates):
    """The probabilities of working and of having failed at age 1, and the density there."""
    working, failed, density = [], [], []
    for states in itertools.product([True, False], repeat=len(ELEMENTS)):
        sound = dict(zip(ELEMENTS, states, strict=True))
        chance = math.prod(math.exp(-r) if sound[e] else -math.expm1(-r) for e, r in rates.items())
        if works("top", groups, sound):
            working.append(chance)
            density += [chance * rates[e] for e in ELEMENTS if not works("top", groups, sound | {e: False})]
        else:
            failed.append(chance)
    return math.fsum(working), math.fsum(failed), math.fsum(density)


@settings(max_examples=120)
@given(diagrams(), st.lists(st.floats(-15, 1.5), min_size=7, max_size=7))
def test_generated_diagrams_agree_with_enumerating_all_states(engine, groups, powers):
    rates = {name: 10.0**power for name, power in zip(ELEMENTS, powers, strict=True)}
    models = {
        name: engine.model("exponential", unit="years", params={"rate": r}) for name, r in rates.items()
    }
    for name, params in groups.items():
        models[name] = engine.model("system", unit="years", params=params, elements=models)
    survival, risk, density = enumerated(groups, rates)
    top = models["top"]
    assert engine.call("survival", top, 1) == pytest.approx(survival, rel=1e-12, abs=0)
    assert engine.call("failure_risk", top, 0, 1) == pytest.approx(risk, rel=1e-12, abs=0)
    assert engine.call("assembly_risk", top, 3, 1) == pytest.approx(risk, rel=1e-12, abs=0)
    assert engine.call("density", top, 1) == pytest.approx(density, rel=1e-10, abs=0)
