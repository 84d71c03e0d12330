import json
import pickle
import subprocess
import sys

import pytest

from rsl_engine import Engine, PolicyError, charts
from trial_policies import FIELDS, policy_text

PLUGIN = """
from rsl_engine.plugin import Number, decision, hook

@decision(returns=Number, formula="2 x")
def twice(x: Number):
    return 2 * x

@hook
def rsl_decisions():
    return [twice]
"""


def test_a_new_plugins_tests_pass_at_once(rsl, tmp_path):
    assert rsl("plugins", "new", "my-pumps").exit_code == 0
    done = subprocess.run(
        [sys.executable, "-m", "pytest"], cwd=tmp_path / "my-pumps", capture_output=True, text=True
    )
    assert (done.returncode, "2 passed" in done.stdout) == (0, True)


def test_two_new_plugins_work_side_by_side_and_show_every_hook(rsl, tmp_path, monkeypatch):
    for name in ("fans", "valves"):
        rsl("plugins", "new", name)
        monkeypatch.syspath_prepend(tmp_path / name)
    engine = Engine([__import__("fans"), __import__("valves")], installed=False)
    assert engine.policies == ["fans", "valves"]
    assert all(engine.plugins[0].offers.values())
    assert [chart.svg().count("<svg") for chart in charts(engine.load_policy("fans"))] == [1]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("насосы", "cannot name"),
        ("class", "cannot name"),
        ("json", "installed already"),
        ("mine", "in the way"),
    ],
)
def test_a_name_that_would_not_work_is_refused(rsl, write, name, message):
    write("mine/notes.txt", "kept")
    result = rsl("plugins", "new", name)
    assert (result.exit_code, message in result.stderr) == (2, True)


def test_one_file_is_a_plugin_on_either_side_of_the_command(rsl, write):
    (
        write("json.py", PLUGIN),
        write("p.yaml", policy_text(FIELDS, when="twice(x) > 3")),
        write("a.csv", "serial,x\nA,2\n"),
    )
    command, flag = ("evaluate", "p.yaml", "a.csv"), ("--plugin", "json.py")
    assert "1 reject" in rsl(*command, *flag).stdout
    assert "1 reject" in rsl(*flag, *command).stdout
    assert "unknown function `twice`" in rsl(*command).stderr
    assert "ok       json.py: function twice" in rsl("plugins", "check", "json.py").stdout
    policy = pickle.loads(pickle.dumps(Engine(["json.py"]).load_policy("p.yaml")))
    assert policy.decide({"x": 2}).verdict == "reject"


@pytest.mark.parametrize(
    "section",
    [
        "plugins: [trap.py]",
        "part: trap.py",
        "models: {m: {law: trap.Law, unit: km, params: {}}}",
        "models: {m: {unit: km, fit: {estimator: trap.py, data: trap.py}}}",
        "models: {m: {file: trap.py}}",
    ],
)
def test_a_policy_never_loads_code(load, write, tmp_path, monkeypatch, section):
    write("trap.py", "open(__file__ + '.ran', 'w')")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(PolicyError):
        load(policy_text(section + "\n"))
    assert not (tmp_path / "trap.py.ran").exists()


def test_the_list_shows_versions_signatures_and_failures(rsl, write):
    write("broken.py", "import math\nmath.nothing\n")
    listed = rsl("plugins", "--plugin", "broken.py").stdout
    for expected in (
        "lifetime   rsl-engine 0.",
        "weibull(scale, shape)",
        "residual_life(model, age, gamma, [confidence])",
    ):
        assert expected in listed
    assert "FAILED to load   AttributeError: module 'math' has no attribute 'nothing' (line 2)" in listed
    assert "side-frame" in json.loads(rsl("plugins", "list", "--json").stdout)[1]["signatures"]["policy"]
    assert rsl("plugins", "check", "broken.py").exit_code == 1
    assert "Did you mean `wear`" in rsl("plugins", "check", "waer").stderr
