"""The rules of `side-frame-published` in zen-engine, with its trace on. Takes a JSON file of records."""

import json
import sys
import time
from pathlib import Path

import zen

RESIDUAL_LIFE = "303 * (($.age / 303) ^ 2.2 + 0.01005033585350145) ^ (1 / 2.2) - $.age"  # that is, - ln 0.99
VALUES = {"age": 'd("2026-01-01").diff(d(built), "day") / 30.4375', "rsl": RESIDUAL_LIFE}
RULES = [("not ndt_passed", "reject"), ("rsl < period", "reject"), ("", "accept")]
CONTENTS = {
    "inputNode": {},
    "expressionNode": {
        "passThrough": True,
        "expressions": [{"id": key, "key": key, "value": value} for key, value in VALUES.items()],
    },
    "decisionTableNode": {
        "hitPolicy": "first",
        "inputs": [{"id": "when", "name": "when"}],
        "outputs": [{"id": key, "name": key, "field": key} for key in ("verdict", "rsl")],
        "rules": [
            {"_id": str(n), "when": w, "verdict": f'"{v}"', "rsl": "rsl"} for n, (w, v) in enumerate(RULES)
        ],
    },
    "outputNode": {},
}
GRAPH = {
    "nodes": [
        {"id": kind, "name": kind, "type": kind, "content": content} for kind, content in CONTENTS.items()
    ],
    "edges": [
        {"id": b, "sourceId": a, "targetId": b} for a, b in zip(CONTENTS, list(CONTENTS)[1:], strict=False)
    ],
}


def timed(work):
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


records = json.loads(Path(sys.argv[1]).read_text())
engine, trace = zen.ZenEngine({"loader": {"type": "static", "content": {"frames": GRAPH}}}), {"trace": True}
requests = [{"key": "frames", "context": record} for record in records]
batch, results = min(
    (timed(lambda: engine.evaluate_batch(requests, trace)) for _ in range(3)), key=lambda r: r[0]
)
answers = [result["data"]["result"] for result in results]
del results


def one_by_one():
    for record in records[:2000]:
        engine.evaluate("frames", record, trace)


single = min(timed(one_by_one)[0] for _ in range(5)) / 2000
print(json.dumps({"batch": batch / len(records), "single": single, "answers": answers}))
