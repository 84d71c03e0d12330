"""`rsl evaluate` from CSV to CSV, as a whole process, beside a bare polars script."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import polars as pl
import xlsxwriter

from benchmarks.fleet import AS_OF, invented_frames
from benchmarks.measuring import Figure
from rsl_engine import Engine

MILLION = 1_000_000
BARE = Path(__file__).parent / "peer_scripts" / "bare_polars.py"
RSL = Path(sys.executable).with_name("rsl")
PEAK = "import os, sys; _, status, use = os.wait4(os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0); "
PEAK += "print(use.ru_maxrss); sys.exit(bool(status))"
"""A small process in between, since on Linux a child's peak memory starts at that of its parent."""


def seconds(command: list[object], out: Path) -> float:
    out.unlink(missing_ok=True)
    os.sync()
    start = time.perf_counter()
    subprocess.run(list(map(str, command)), check=True, capture_output=True)
    return time.perf_counter() - start


def gigabytes(command: list[object]) -> float:
    done = subprocess.run([sys.executable, "-c", PEAK, *map(str, command)], check=True, capture_output=True)
    return int(done.stdout.split()[-1]) * (1 if sys.platform == "darwin" else 1024) / 1e9


def check_agreement(ours: Path, bare: Path) -> None:
    """The bare script has no confidence bound, and so accepts what the policy sends to review."""
    ours_rows, bare_rows = (pl.scan_csv(path).select("verdict", "rsl").collect() for path in (ours, bare))
    assert ours_rows["verdict"].replace("review", "accept").equals(bare_rows["verdict"])
    assert ((ours_rows["rsl"] / bare_rows["rsl"] - 1).abs() < 1e-9).all()


def stray_cell(folder: Path) -> Iterator[Figure]:
    """A workbook of three parts, with and without one cell in the far corner."""
    commands = []
    for name in ("stray", "clean"):
        with xlsxwriter.Workbook(path := folder / f"{name}.xlsx") as book:
            sheet = book.add_worksheet()
            sheet.write_row("A1", ["serial", "built", "ndt_passed", "period"])
            for row in range(1, 4):
                sheet.write_row(row, 0, [str(row), "2020-01-01", True, 24])
            if name == "stray":
                sheet.write("XFD1048576", "x")
        commands.append([RSL, "evaluate", "side-frame", path])
    stray, clean = (min(seconds(command, folder / "none") for _ in range(3)) for command in commands)
    yield Figure("a stray cell, beside the clean workbook", stray / clean, "times its time", at_most=1.5)
    stray, clean = map(gigabytes, commands)
    yield Figure("the same, peak memory", stray / clean, "times", at_most=1.2)


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        source, ours, bare = (Path(folder, name) for name in ("parts.csv", "ours.csv", "bare.csv"))
        yield from stray_cell(Path(folder))
        invented_frames(MILLION, 0).write_csv(source)
        command = [RSL, "evaluate", "side-frame", source, "--as-of", AS_OF, "--out"]
        as_json, as_csv = (gigabytes([*command, ours.with_suffix(suffix)]) for suffix in (".json", ".csv"))
        detail = f"{as_json:.2f} GB against {as_csv:.2f} GB"
        yield Figure(
            "1M rows to JSON, peak memory beside CSV", as_json / as_csv, "times", at_most=1.3, detail=detail
        )
        for millions, limit, turns in ((1, 3, 7), (20, 2.5, 2)):
            with source.open("wb") as file:
                for number in range(millions):
                    invented_frames(MILLION, number * MILLION).write_csv(file, include_header=not number)
            for name in ("side-frame-published", "side-frame"):
                law = Engine().load_policy(name).models["life"].params
                floor = [sys.executable, BARE, source, bare, law["scale"], law["shape"]]
                command = [RSL, "evaluate", name, source, "--as-of", AS_OF, "--out", ours]
                times = [(seconds(command, ours), seconds(floor, bare)) for _ in range(turns)]
                check_agreement(ours, bare)
                own, least = map(min, zip(*times, strict=True))
                sizes = f"writing {ours.stat().st_size / bare.stat().st_size:.1f} times the bytes"
                detail = f"{own:.2f} s against {least:.2f} s, {sizes}"
                yield Figure(
                    f"{name}, {millions}M rows", own / least, "times its time", at_most=limit, detail=detail
                )
        yield Figure("side-frame, 20M rows, peak memory", gigabytes(command), "GB", at_most=1.5)
        recorded = gigabytes([*command, "--ledger", Path(folder, "ledger.db")])
        yield Figure("side-frame, 20M rows, peak memory with a ledger", recorded, "GB", at_most=1.5)
