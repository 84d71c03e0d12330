"""Scripts and HTTP clients written for release 0.1.0. All data are invented."""

import io
import json
import shlex

import polars as pl
import pytest

ON_DAY = "--as-of 2026-01-01"
DEPOT = "depot.csv --column serial=Клеймо --encoding cp866 --decimal comma --date-order mdy"
PART = {"serial": "B", "plant": "14", "built": "2024-05-01", "sound": True, "period": 24}
FRAMES = "/v1/policies/frames"


@pytest.fixture
def shell(rsl, folder):
    def shell(line, status=0, **options):
        result = rsl(*shlex.split(line), **options)
        assert result.exit_code == status, result.output
        return json.loads(result.stdout) if "--json" in line else result.stdout

    return shell


def test_starting_out(shell, folder, write):
    assert shell("--version").startswith("rsl-engine ")
    shell("init copy --from side-frame-published")
    assert "name: side-frame-published" in (folder / "copy/policy.yaml").read_text("utf-8")
    assert "rules" in json.loads(shell("schema"))["properties"]
    assert "lifetime" in {plugin["name"] for plugin in shell("plugins list --json")}
    shell("plugins new invented-pumps")
    assert (folder / "invented-pumps/pyproject.toml").is_file()
    write("empty.py", "")
    assert "empty" in shell("plugins check empty --plugin empty.py", status=1)


def test_from_a_log_to_a_model(shell, folder):
    shell(
        "lifetimes log.csv --register fleet.csv --codes 205 --window '20 months' --parts-per-asset 4 "
        f"--unit days --by plant --out made.csv --json {ON_DAY}"
    )
    assert pl.read_csv(folder / "made.csv")["count"].sum() == 8
    fit = shell(
        "fit made.csv --law weibull --unit days --estimator maximum_likelihood --by plant --option shape=2 "
        "--out life.model.json --lang ru --json"
    )
    assert [(c["key"]["plant"], c["params"]["shape"]) for c in fit["cohorts"]] == [("14", 2), ("39", 2)]
    assert "probability" in shell("plot life.model.json")


def test_deciding(shell, folder):
    shell(f"evaluate policy.yaml {DEPOT} {ON_DAY} --out out.csv --style excel-ru --lang ru")
    assert "B;review;short-life;Лишь" in (folder / "out.csv").read_text("utf-8")
    shell(f"evaluate . parts.csv {ON_DAY} --out book.xlsx --fail-on reject --fail-on undetermined", status=1)
    told = shell(f"explain . book.xlsx --sheet 1 --id B {ON_DAY} --set gamma=0.98 --lang ru --json")
    assert (told["id"], told["verdict"]) == ("B", "accept")
    shell("evaluate . absent.csv", status=2)


def test_checking_comparing_and_scheduling(shell, folder):
    assert "a crack rejects" in shell(f"check . parts.csv {ON_DAY} --set gamma=0.98")
    shell("check . --strict", status=1)
    shell(f"diff . . parts.csv --set gamma=0.98 {ON_DAY} --out changes.csv --style excel-ru --lang ru")
    assert "review;accept" in (folder / "changes.csv").read_text("utf-8")
    plan = shell("schedule . --model plants --cohort plant=14 --age '2 years' --gamma 0.9 --steps 2 --json")
    assert (plan["unit"], plan["ages"][0], len(plan["intervals"])) == ("months", 24, 2)


def test_plots_and_reports(shell, folder, write):
    shell(f"plot . parts.csv {ON_DAY} --id B --model life --plot nomogram --lang ru --format png --out plots")
    assert [path.suffix for path in (folder / "plots").iterdir()] == [".png"]
    rule = "{id: cracked, when: not sound, verdict: reject, because: {en: Cracked., ru: Трещина.}}"
    fields = "{serial: {type: text, id: true}, sound: bool}"
    write("bare.yaml", f"{{rsl: 1, name: b, fields: {fields}, verdicts: [accept, reject], rules: [{rule}]}}")
    shell(f"report bare.yaml parts.csv {ON_DAY} --id C --lang ru --out report.html")
    assert "Трещина." in (folder / "report.html").read_text("utf-8")


def test_auditing(shell, folder):
    shell(f"evaluate . parts.csv {ON_DAY} --ledger depot.db --operator night")
    head = shell("audit verify --ledger depot.db --json")["head"]
    shell(
        "audit override B --verdict reject --name 'A. Example' --reason Invented. --run 1 --row 2",
        env={"RSL_LEDGER": "depot.db", "RSL_OPERATOR": "day"},
    )
    (last,) = shell("audit list --last 1 --ledger depot.db --json")
    assert (last["entry"], last["kind"], last["original"]) == (2, "override", "review")
    events = shell("audit show B --ledger depot.db --json")
    assert [(e["operator"], e["verdict"]) for e in events] == [("night", "review"), ("day", "reject")]
    assert "Трещина." in shell("audit show --run 1 --row 3 --lang ru --ledger depot.db")
    assert shell("audit export 1 --policy --ledger depot.db") == (folder / "policy.yaml").read_text("utf-8")
    shell("audit export 1 --out again.csv --lang ru --ledger depot.db")
    assert pl.read_csv(folder / "again.csv")["reason"][2] == "Трещина."
    assert [replay["agrees"] for replay in shell("audit replay 1 --ledger depot.db --json")] == [True]
    assert shell(f"audit verify --head {head} --ledger depot.db --json")["intact"]
    shell(f"audit verify --head {'f' * 64} --ledger depot.db", status=1)


def test_the_service_describes_itself(client):
    assert client.get("/health").json()["status"] == "ok"
    assert client.get("/?lang=ru").headers["content-type"].startswith("text/html")
    (policy,) = client.get("/v1/policies?lang=ru").json()
    assert policy["name"] == "frames"
    assert [value["name"] for value in policy["values"]] == ["age", "rsl"]


def test_a_decision_is_served_retried_overridden_and_read_back(client):
    body, key = {"record": PART, "as_of": "2026-01-01"}, {"Idempotency-Key": "k"}
    first = client.post(f"{FRAMES}/decide", json=body, headers=key)
    assert (first.headers["RSL-Entry"], first.json()["reason"]) == ("1", "Only 21.44 months.")
    again = client.post(f"{FRAMES}/decide?lang=ru", json=body, headers=key)
    assert (again.headers["RSL-Entry"], again.json()["reason"]) == ("1", "Лишь 21,44 мес.")
    assert client.post(f"{FRAMES}/decide", json={"record": {}}, headers=key).status_code == 409
    override = {"part": "B", "verdict": "reject", "name": "A. Example", "reason": "Invented.", "run": 1}
    entry = client.post("/v1/overrides", json={**override, "row": 1}).json()
    assert entry.items() >= {**override, "entry": 2, "operator": "bench", "original": "review"}.items()
    assert [event["verdict"] for event in client.get("/v1/history?part=B").json()] == ["review", "reject"]
    stored = client.get("/v1/runs/1/rows/1").json()
    assert (stored["values"], stored["trace"]["policy"]["name"]) == (first.json()["values"], "frames")


def test_batches_are_served(client, folder):
    body = {"records": [PART, {**PART, "serial": "E"}], "as_of": "2026-01-01"}
    batch = client.post(f"{FRAMES}/evaluate?format=json&limit=1", json=body).json()
    assert (batch["as_of"], batch["counts"]["review"], batch["warnings"]) == ("2026-01-01", 2, [])
    (listed,) = batch["decisions"]
    assert {"row", "id", "verdict", "rule", "reason", "flags", "values"} <= listed.keys()
    reading = "column=serial=Клеймо&encoding=cp866&decimal=comma&date_order=mdy"
    reply = client.post(
        f"{FRAMES}/upload?as_of=2026-01-01&filename=depot.csv&format=parquet&lang=ru&{reading}",
        content=(folder / "depot.csv").read_bytes(),
    )
    assert pl.read_parquet(io.BytesIO(reply.content))["reason"].to_list() == ["Лишь 21,44 мес."]


def test_refusals_keep_their_status_and_shape(client):
    wrong = client.post(f"{FRAMES}/decide", json={"record": PART, "as_of": "soon"})
    assert (wrong.status_code, wrong.json()["field"], "error" in wrong.json()) == (422, "as_of", True)
    json_type = {"Content-Type": "application/json"}
    assert client.post(f"{FRAMES}/decide", content=b"{", headers=json_type).status_code == 400
    assert client.post("/v1/policies/absent/decide", json={"record": PART}).status_code == 404
    assert client.get("/v1/policies", headers={"Authorization": ""}).status_code == 401
