import signal
import subprocess
import sys

import httpx
import pytest

import rsl_engine.server
from rsl_engine import Ledger
from rsl_engine.server.connections import listening

FRAME = {"serial": "0205", "built": "2025-01-01", "ndt_passed": False, "period": 24}


@pytest.fixture
def serve(rsl, monkeypatch):
    """Runs the command up to the point where it would wait for requests."""
    monkeypatch.setattr(listening, "run", lambda app, listener: None)
    return lambda *flags: rsl("serve", "--port", 0, *flags)


def test_the_service_starts_answers_and_stops(tmp_path, engine):
    engine.copy_policy("side-frame-published", tmp_path / "mine")
    command = [sys.executable, "-c", "from rsl_engine.cli import main; main()", "serve", "--port", "0"]
    with subprocess.Popen([*command, "--policies", "mine"], cwd=tmp_path, stderr=subprocess.PIPE) as server:
        try:
            said = [server.stderr.readline().decode() for _ in range(4)]
            with httpx.Client(base_url=said[3].split()[2], trust_env=False, timeout=60) as client:
                assert client.get("/health").status_code == 200
                reply = client.post("/v1/policies/side-frame-published/decide", json={"record": FRAME})
        finally:
            server.send_signal(signal.SIGINT)
        assert (server.stderr.read(), server.wait()) == (b"", 0)
    assert (reply.url.host, reply.json()["rule"]) == ("127.0.0.1", "failed-ndt")
    assert str(tmp_path / "rsl-ledger.db") in said[1]
    with Ledger(tmp_path / "rsl-ledger.db") as ledger:
        assert len(ledger.history("0205")) == 1


def test_the_shipped_policies_are_served_by_default(serve, engine, write):
    write("side-frame/policy.yaml", "not the shipped one")
    assert f"Policies: {', '.join(engine.policies)}" in serve().stderr


def test_a_folder_may_hold_files_and_folders_of_policies(serve, axle, write):
    text = axle().path.read_text("utf-8")
    write("all/one.yaml", text.replace("axle", "one"))
    write("all/two/policy.yaml", text.replace("axle", "two"))
    write("all/.old/policy.yaml", text)
    assert "Policies: one, two\n" in serve("--policies", "all").stderr


@pytest.mark.parametrize(
    ("change", "message"), [(("", ""), "are both named `axle`"), (("not sound", "not soudn"), "two.yaml:12:")]
)
def test_a_faulty_policy_stops_the_start(serve, axle, write, tmp_path, change, message):
    text = axle().path.read_text("utf-8")
    write("all/one.yaml", text)
    write("all/two.yaml", text.replace(*change))
    result = serve("--policies", "all")
    assert (result.exit_code, message in result.stderr) == (2, True)
    assert not (tmp_path / "rsl-ledger.db").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--policies", "absent"], "is not a folder"),
        (["--policies", ".", "--ledger", "policy.yaml"], "cannot write to the ledger"),
        (["--policies", ".", "--lang", "german"], "unknown language"),
        (["--policies", ".", "--tokens", "empty.txt"], "there are no tokens"),
        (["--tokens", "secret"], "cannot read the file of tokens"),
        (["--host", "0.0.0.0"], "every client needs a token"),
    ],
)
def test_what_cannot_be_served_is_said_at_the_start(serve, axle, write, flags, message):
    axle()
    write("empty.txt", "")
    result = serve(*flags)
    assert (result.exit_code, message in result.stderr, "secret" in result.stderr) == (2, True, False)


def test_a_port_in_use_is_said_plainly(serve):
    with listening.bind("127.0.0.1", 0, guarded=False) as taken:
        result = serve("--port", taken.getsockname()[1])
    assert (result.exit_code, "Choose another with --host or --port" in result.stderr) == (2, True)


def test_a_missing_extra_is_named(serve, monkeypatch):
    monkeypatch.setattr(rsl_engine.server, "find_spec", lambda name: None)
    result = serve()
    assert (result.exit_code, "needs the extra `server`" in result.stderr) == (2, True)
