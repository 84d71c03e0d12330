"""Which plots there are, and what the engine does for all of them."""

import io
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

from rsl_engine import Engine, InputError, PluginError, charts, write_report
from rsl_engine.plugin import Distribution, Plot, Words, hook
from rsl_engine.report.drawing import tick

FRAME = {"built": "2020-01-01", "ndt_passed": True, "period": 24}


def texts(svg):
    return [node.text for node in ElementTree.fromstring(svg).iterfind(".//{*}text")]


@pytest.mark.parametrize(
    ("name", "expected", "placing"),
    [
        ("side-frame", "nomogram probability staircase surface distribution", 1),
        ("side-frame-published", "nomogram staircase surface distribution", 1),
        ("passenger-car", "assemblies diagram groups importance distribution", 1),
        ("wheel-tyre", "forecast paths distribution", 1),
        ("relay-repair", "mtbf boundary probability sawtooth distribution", 2),
    ],
)
def test_a_policy_gets_the_plots_of_the_methods_that_it_decides_by(shipped, name, expected, placing):
    policy, run = shipped(name)
    found = {chart.name: chart.shows_parts for chart in charts(policy, run)}
    assert list(found) == expected.split()
    assert list(found.values()) == [rank < placing for rank in range(len(found))]
    assert not any(chart.shows_parts for chart in charts(policy))


def test_one_part_gets_only_its_own_cohort_and_a_law_that_does_not_age_has_no_boundary(shipped):
    policy, run = shipped("relay-repair")
    found = charts(policy, run.decision("R-3305"))
    assert {chart.cohort["relay_type"] for chart in found} == {"solid-state"}
    assert "boundary" not in [chart.name for chart in found]
    assert charts(policy, policy.decide({"relay_type": "unheard of"})) == []


def test_verdicts_of_another_policy_are_refused(shipped):
    policy, run = shipped("side-frame")
    for other in (shipped("side-frame-published")[0], policy.with_parameters({"gamma": 0.9})):
        with pytest.raises(InputError, match="not those of the policy"):
            charts(other, run)


def test_each_verdict_has_its_own_shape_and_no_part_hides_another(draw, shipped):
    marks = draw("nomogram", *shipped("side-frame")).all("parts")
    assert len({(m.get_label(), m.get_marker()) for m in marks}) == len({m.get_marker() for m in marks}) == 4
    twins = draw("mtbf", *shipped("relay-repair"), cohort="solid-state").all("parts")
    first, second = (mark.get_transform().transform(mark.get_xydata()) for mark in twins)
    assert np.abs(first - second).max() > 8


def test_a_large_batch_is_sampled_without_losing_its_one_reject(draw, shipped):
    policy = shipped("side-frame")[0]
    parts = [FRAME | {"serial": str(row), "ndt_passed": row != 777} for row in range(3000)]
    drawn = draw("nomogram", policy, policy.evaluate(parts, as_of="2020-06-01"))
    assert {m.get_label().strip(): len(m.get_xdata()) for m in drawn.all("parts")} == {
        "Accept": 399,
        "Reject": 1,
    }
    assert "400 of 3000 parts" in drawn.texts("caption")[0]


@pytest.mark.parametrize("serial", [r"$\frac{$ <b>&amp;", "$x^2$", "_\x07 部品"])
def test_a_parts_id_stays_text(shipped, serial, recwarn):
    policy = shipped("side-frame")[0]
    chart = charts(policy, policy.decide(FRAME | {"serial": serial}, as_of="2026-01-01"))[0]
    assert serial.replace("\x07", r"\x07") in texts(chart.svg())
    assert not recwarn


def test_russian_plots_have_the_trades_terms_and_decimal_commas(shipped):
    found = {chart.name: chart for chart in charts(*shipped("side-frame"), lang="ru")}
    assert found["nomogram"].title == "Номограмма остаточного срока службы"
    assert {"Возраст, мес", "Интенсивность отказов, 1/мес", "0,002"} <= set(
        texts(found["distribution"].svg())
    )
    assert "0,01" in texts(found["probability"].svg())


@pytest.mark.parametrize(
    ("value", "shown"),
    [(0.1 + 0.2, "0,3"), (2000, "2000"), (-250000, "−250\u00a0000"), (2.5e-7, "2,5·10⁻⁷"), (1e12, "10¹²")],
)
def test_numbers_on_axes(value, shown):
    assert tick(value, "ru") == shown


def test_threads_get_the_same_picture_and_matplotlibs_settings_are_untouched(shipped):
    chart = charts(*shipped("side-frame-published"))[-1]
    alone = chart.svg()
    with matplotlib.rc_context({"font.size": 30, "text.usetex": True}), ThreadPoolExecutor(3) as pool:
        before = dict(dict.items(matplotlib.rcParams))
        assert set(pool.map(lambda _: chart.svg(), range(3))) == {alone}
        assert dict(dict.items(matplotlib.rcParams)) == before


def test_listing_charts_and_deciding_load_no_drawing_library():
    script = """
import sys
from rsl_engine import Engine, charts
from rsl_engine.cli.app import app
policy = Engine().load_policy("side-frame-published")
assert charts(policy, policy.evaluate(policy.path.with_name("parts.csv")))
assert not {"matplotlib", "jinja2"} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", script], check=True)


class Gompertz(Distribution):
    name = "gompertz"
    growth: float

    def cumulative_hazard(self, age):
        return 0.05 * np.expm1(self.growth * age)


class Outsider:
    @hook
    def rsl_distributions(self):
        return [Gompertz]


def test_a_law_given_only_by_its_cumulative_hazard_gets_every_plot_that_suits_it(draw):
    engine = Engine([Outsider()])
    model = engine.model("gompertz", unit="years", params={"growth": 0.1})
    names = [chart.name for chart in charts(model, engine=engine)]
    assert names == ["nomogram", "staircase", "surface", "mtbf", "boundary", "sawtooth", "distribution"]
    drawn = {name: draw(name, model, engine=engine) for name in names}
    ages, lives = drawn["nomogram"].line("policy")
    np.testing.assert_allclose(lives, 10 * np.log(np.exp(ages / 10) - 20 * np.log(0.99)) - ages, rtol=1e-7)
    drawn["nomogram"].figure.savefig(io.BytesIO(), format="png")


class Clumsy:
    @hook
    def rsl_plots(self):
        return [
            Plot("blot", Words("Blot"), lambda figure, scene: 1 / 0),
            Plot("doubt", Words("Doubt"), lambda figure, scene: None, applies=lambda model: model.colour),
            Plot("dot", Words("Dot"), lambda figure, scene: figure.subplots().plot([1]) and None),
        ]

    @hook
    def rsl_distributions(self):
        return [Gompertz]


def test_a_plot_that_raises_is_named_with_its_plugin_and_the_report_is_still_written(write, tmp_path):
    text = """
        rsl: 1
        name: clumsy
        fields: {worn: {type: bool}}
        models: {life: {law: gompertz, unit: years, params: {growth: 0.1}}}
        verdicts: [accept, reject]
        rules: [{id: worn, when: worn, verdict: reject, because: Worn.}]
        """
    policy = Engine([Clumsy()], installed=False).load_policy(write("policy.yaml", text))
    faults = write_report(policy, out=tmp_path / "report.html")
    assert [fault.partition(":")[0] for fault in faults] == [
        "the plot `doubt` of the plugin `Clumsy` raised AttributeError",
        "the plot `blot` of the plugin `Clumsy` raised ZeroDivisionError",
    ]
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (html.count("<code>Clumsy</code>"), html.count("<img")) == (2, 1)
    with pytest.raises(PluginError, match="Clumsy"):
        charts(policy, model="life")[1].save(tmp_path / "blot.png")
    assert not (tmp_path / "blot.png").exists()
