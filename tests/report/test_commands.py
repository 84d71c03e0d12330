"""`rsl report` and `rsl plot`."""

import pytest

from rsl_engine import write_report

POLICY = "side-frame-published"


@pytest.fixture
def parts(write):
    return write("parts.csv", "serial,built,ndt_passed,period\n0205,2024-05-01,yes,24\n0206,,yes,24\n")


def test_the_command_and_python_write_the_same_report(rsl, engine, parts, tmp_path):
    flags = "--as-of", "2026-01-01", "--lang", "ru", "--set", "gamma=0.95"
    assert rsl("report", POLICY, parts, "--out", "command.html", *flags).exit_code == 0
    policy = engine.load_policy(POLICY, parameters={"gamma": 0.95})
    write_report(policy, policy.evaluate(parts, as_of="2026-01-01"), out="python.html", lang="ru")
    assert (tmp_path / "command.html").read_bytes() == (tmp_path / "python.html").read_bytes()


def test_plots_are_listed_or_written_singly_or_to_a_folder(rsl, parts, tmp_path):
    assert "Nomogram of residual life" in rsl("plot", POLICY).stdout
    rsl("plot", POLICY, parts, "--id", "0205", "--plot", "nomogram", "--out", "one.png")
    assert (tmp_path / "one.png").read_bytes().startswith(b"\x89PNG")
    rsl("plot", POLICY, "--plot", "sawtooth", "--plot", "staircase", "--out", "plots")
    assert sorted(path.name for path in (tmp_path / "plots").iterdir()) == [
        "life-sawtooth.svg",
        "life-staircase.svg",
    ]


def test_a_model_files_cohorts_get_names_that_stay_in_the_folder_and_apart(rsl, engine, tmp_path):
    rows = [{"plant": plant, "time": t, "status": "failure"} for plant in ("../a", "A") for t in (3, 5, 9)]
    engine.fit(rows, law="exponential", unit="days", by="plant").save(tmp_path / "life.model.json")
    assert rsl("plot", "life.model.json", "--plot", "staircase", "--out", "plots").exit_code == 0
    assert {path.name.lower() for path in (tmp_path / "plots").iterdir()} == {
        "a-staircase.svg",
        "a-staircase-2.svg",
    }


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("report --out report.pdf", "End the name with .html"),
        ("report --out report.html --lang xx", "unknown language `xx`"),
        ("report --out report.html --id 7", "give PARTS too"),
        ("report parts.csv --out parts.csv", "is an input of this run"),
        ("plot --out all.svg", "can hold one plot, but there are 4"),
        ("plot --plot nomogram --out one.jpg", "End the name with .svg or .png"),
        ("plot --plot nomogramm", "Did you mean `nomogram`?"),
        ("plot --model lief", "Did you mean `life`?"),
        ("plot --cohort plant=5", "matches no cohort"),
        ("plot --format gif --out plots", "svg or png"),
    ],
)
def test_a_bad_request_is_refused_and_leaves_no_file(rsl, parts, tmp_path, arguments, message):
    command, *rest = arguments.split()
    result = rsl(command, POLICY, *rest)
    assert result.exit_code == 2
    assert message in result.stderr
    assert list(tmp_path.iterdir()) == [parts]
