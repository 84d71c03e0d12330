"""A decision table with two bands in zen-engine. Takes a JSON file of `rows` and `records`."""

import json
import sys
import time
from pathlib import Path

import zen

given = json.loads(Path(sys.argv[1]).read_text())
CONTENTS = {
    "inputNode": {},
    "decisionTableNode": {
        "hitPolicy": "first",
        "inputs": [{"id": key, "name": key, "field": key} for key in ("size", "run")],
        "outputs": [{"id": "most", "name": "most", "field": "most"}],
        "rules": [
            {"_id": str(n), "most": str(row["most"])}
            | {key: f"[{row[f'{key}_from']}..{row[f'{key}_to']})" for key in ("size", "run")}
            for n, row in enumerate(given["rows"])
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
engine = zen.ZenEngine({"loader": {"type": "static", "content": {"limits": GRAPH}}})
requests = [{"key": "limits", "context": record} for record in given["records"]]
times = []
for _ in range(3):
    start = time.perf_counter()
    results = engine.evaluate_batch(requests)
    times.append(time.perf_counter() - start)
answers = [result["data"]["result"]["most"] for result in results]
print(json.dumps({"each": min(times) / len(requests), "answers": answers}))
