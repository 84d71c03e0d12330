"""Recorded single decisions from 8 clients on loopback, alone and beside a large upload."""

import http.client
import io
import json
import random
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import polars as pl

from benchmarks.measuring import Figure
from rsl_engine import Ledger

CLIENTS = 8
SECONDS, LONGEST = 8, 90
"""How long a round lasts alone, and at most beside an upload."""
MOST_REQUESTS = 10_000
"""From one client in one round."""
UPLOADS = {"csv": 1_000_000, "xlsx": 200_000}
POLICY = "/v1/policies/side-frame"


@contextmanager
def serving(ledger: Path) -> Iterator[int]:
    command = [sys.executable, "-c", "from rsl_engine.cli import main; main()", "serve"]
    options = ["--port", "0", "--ledger", str(ledger)]
    with subprocess.Popen([*command, *options], stderr=subprocess.PIPE, text=True) as server:
        try:
            announcement = next(line for line in server.stderr if line.startswith("Serving at"))
            yield urlsplit(announcement.split()[2]).port
        finally:
            server.send_signal(signal.SIGINT)


def post(connection: http.client.HTTPConnection, path: str, body: bytes, key: str) -> int:
    connection.request("POST", path, body, {"Idempotency-Key": key})
    reply = connection.getresponse()
    content = reply.read()
    if reply.status != 200:
        raise RuntimeError(f"{path} answered {reply.status}: {content[:300]!r}")
    return int(reply.headers["RSL-Entry"])


def connect(port: int) -> closing[http.client.HTTPConnection]:
    return closing(http.client.HTTPConnection("127.0.0.1", port, timeout=2 * LONGEST))


def decide_until(port: int, name: str, done: threading.Event) -> list[tuple[int, float]]:
    """Each reply's entry and its seconds. No two requests are of the same part."""
    draw, replies, deadline = random.Random(name), [], time.monotonic() + LONGEST
    with connect(port) as connection:
        while not done.is_set() and len(replies) < MOST_REQUESTS and time.monotonic() < deadline:
            serial, built = (
                f"{name}-{len(replies)}",
                f"{draw.randint(1995, 2025)}-{draw.randint(1, 12):02}-15",
            )
            record = {"serial": serial, "built": built, "ndt_passed": draw.random() > 0.05, "period": 24}
            body, start = json.dumps({"record": record, "as_of": "2026-01-01"}).encode(), time.perf_counter()
            replies.append((post(connection, f"{POLICY}/decide", body, serial), time.perf_counter() - start))
    return replies


def round_of(port: int, name: str, meanwhile: Callable[[], object], entries: list[int]) -> Iterator[Figure]:
    done, start = threading.Event(), time.perf_counter()
    with ThreadPoolExecutor(CLIENTS) as pool:
        clients = [pool.submit(decide_until, port, f"{name}-{n}", done) for n in range(CLIENTS)]
        try:
            meanwhile()
        finally:
            done.set()
    seconds = time.perf_counter() - start
    numbers, waits = zip(*(reply for client in clients for reply in client.result()), strict=True)
    entries += numbers
    median, tail, longest = 1000 * np.percentile(waits, [50, 99, 100])
    rate, detail = len(waits) / seconds, f"{len(waits):,} in {seconds:.1f} s"
    yield Figure(f"decisions, {name}", rate, "a second", at_least=200, detail=detail)
    detail = f"median {median:.0f}, longest {longest:.0f}"
    yield Figure(f"99th percentile, {name}", tail, "ms", at_most=100, detail=detail)


def parts_file(kind: str, size: int) -> bytes:
    draw, file = np.random.default_rng(9), io.BytesIO()
    frame = pl.DataFrame(
        {
            "serial": "F-" + pl.int_range(size, eager=True).cast(pl.String),
            "built": pl.Series(draw.integers(9000, 20000, size), dtype=pl.Int32).cast(pl.Date),
            "ndt_passed": draw.random(size) > 0.05,
            "period": draw.choice([12, 24, 36], size),
        }
    )
    frame.write_csv(file) if kind == "csv" else frame.write_excel(file)
    return file.getvalue()


def measure() -> Iterator[Figure]:
    files, entries = {kind: parts_file(kind, size) for kind, size in UPLOADS.items()}, []
    with tempfile.TemporaryDirectory() as folder:
        with serving(Path(folder, "ledger.db")) as port:
            yield from round_of(port, "alone", lambda: time.sleep(SECONDS), entries)
            for kind, size in UPLOADS.items():

                def upload(kind: str = kind) -> None:
                    path = f"{POLICY}/upload?as_of=2026-01-01&format={kind}"
                    with connect(port) as connection:
                        entries.append(post(connection, path, files[kind], kind))

                yield from round_of(port, f"beside {size:,} rows of {kind} in and out", upload, entries)
        with Ledger(Path(folder, "ledger.db")) as ledger:
            stored, intact = {entry.number for entry in ledger.entries()}, ledger.verify().intact
    lost = len(entries) - len(stored.intersection(entries)) if intact else len(entries)
    yield Figure("replies with no sound entry of their own", lost, f"of {len(entries):,}", at_most=0)
