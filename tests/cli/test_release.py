import json

import pytest

from release_tools import AXLE, LONG_LIVES, RELAY, SHORT_LIVES, limit, zipped


@pytest.fixture
def release(rsl, location):
    return lambda *arguments: rsl("release", *arguments, "--ledger", location)


def test_a_release_and_its_rollback_are_listed_and_verified(release, rsl, write, location):
    write("axle/policy.yaml", AXLE)
    assert release("axle", "--reason", "Order 7").exit_code == 0
    write("six.zip", zipped(limit(6).items()))
    assert release("six.zip").exit_code == 0
    write("broken.yaml", "name: axle")
    assert release("broken.yaml", "--rollback").exit_code == 0
    listed = json.loads(release("--list", "--json").stdout)
    assert [(e["kind"], e["in_force"]) for e in listed] == [
        ("release", False),
        ("release", False),
        ("rollback", True),
    ]
    assert listed[2]["policy_version"] == listed[0]["policy_version"] != listed[1]["policy_version"]
    assert "Order 7" in release("--list").stdout
    assert "axle: version" in rsl("audit", "list", "--ledger", location).stdout
    assert [rsl("audit", check, "--ledger", location).exit_code for check in ("verify", "replay")] == [0, 0]


def test_failing_tests_refuse_it_with_status_1(release, write):
    write("good.yaml", AXLE)
    write("bad.yaml", limit(60)["policy.yaml"])
    release("good.yaml")
    for more in ([], ["--preview"], ["--propose"], ["--despite-cautions"]):
        result = release("bad.yaml", *more)
        assert (result.exit_code, "REFUSED: Its tests fail: `ruined`." in result.stdout) == (1, True)
    assert "ОТКЛОНЕНО: Не пройдены тесты" in release("bad.yaml", "--lang", "ru").stdout
    assert len(json.loads(release("--list", "--json").stdout)) == 1


def test_expect_holds_a_release_to_the_data_that_were_previewed(release, write):
    write("relay/lives.csv", LONG_LIVES)
    write("relay/policy.yaml", RELAY)
    release("relay")
    write("lives.csv", SHORT_LIVES)
    seen = json.loads(release("relay", "--file", "lives.csv", "--preview", "--json").stdout)
    for data, status in ((SHORT_LIVES + b"9,censored\n", 2), (SHORT_LIVES, 0)):
        write("lives.csv", data)
        assert release("relay", "--file", "lives.csv", "--expect", seen["fingerprint"]).exit_code == status


@pytest.mark.parametrize(
    "arguments", ["", "a --preview --rollback", "a --proposal 1", "--proposal 1 --rollback"]
)
def test_flags_that_contradict_each_other_are_refused(rsl, tmp_path, arguments):
    assert rsl("release", *arguments.split(), "--ledger", "new.db").exit_code == 2
    assert not (tmp_path / "new.db").exists()


def test_an_override_stays_with_new_data_and_its_loss_is_told(release, write):
    write("relay/lives.csv", LONG_LIVES)
    write("relay/policy.yaml", RELAY.replace("10 months", "least") + "parameters: {least: 10 months}")
    release("relay", "--set", "least=20 months")
    write("lives.csv", SHORT_LIVES)
    assert "`least`" not in release("relay", "--file", "lives.csv").output
    assert "`least` changes from 20 months to 10 months" in release("relay", "--preview").output


def test_evaluate_and_serve_tell_of_a_folder_that_is_not_the_release(
    release, rsl, write, location, monkeypatch, caplog
):
    write("axle/policy.yaml", AXLE)
    write("parts.csv", "serial,wear\nA,55")
    release("axle")
    evaluate = "evaluate", "axle", "parts.csv", "--ledger", location
    assert "in force" not in rsl(*evaluate).stderr
    write("axle/policy.yaml", limit(60)["policy.yaml"])
    assert "is in force (entry 1)" in rsl(*evaluate).stderr
    monkeypatch.setattr("rsl_engine.server.connections.listening.run", lambda app, listener: None)
    rsl("serve", "--port", 0, "--policies", "axle", "--ledger", location)
    assert "differs from its folder" in caplog.text
