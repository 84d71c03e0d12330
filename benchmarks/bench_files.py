"""`rsl evaluate` from CSV to CSV, as a whole process, beside a polars script that writes the same file."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl
import xlsxwriter

from benchmarks.fleet import AS_OF, invented_frames
from benchmarks.measuring import Figure, compile_sources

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


def check_same_file(ours: Path, bare: Path) -> None:
    """Cell for cell. Text is the same to the byte, and the two computed columns to 12 digits."""
    ours_rows, bare_rows = (pl.scan_csv(path, infer_schema=False) for path in (ours, bare))
    names = ours_rows.collect_schema().names()
    assert names == bare_rows.collect_schema().names()
    for name in names:
        own, other = (rows.select(name).collect().to_series() for rows in (ours_rows, bare_rows))
        if name in ("age", "rsl"):
            assert np.allclose(own.cast(pl.Float64), other.cast(pl.Float64), rtol=1e-12, atol=0), name
        else:
            assert own.equals(other), name


def write_frames(source: Path, millions: int) -> None:
    with source.open("wb") as file:
        for number in range(millions):
            invented_frames(MILLION, number * MILLION).write_csv(file, include_header=not number)


def beside_the_floor(folder: Path, millions: int, turns: int) -> Iterator[Figure]:
    """The script has no confidence bound, so `side-frame` does more than it, and writes one more column."""
    source, ours, bare = (folder / name for name in ("parts.csv", "ours.csv", "bare.csv"))
    write_frames(source, millions)
    compile_sources()
    names = "side-frame", "side-frame-published"
    runs = [([RSL, "evaluate", name, source, "--as-of", AS_OF, "--out", ours], ours) for name in names]
    runs.append(([sys.executable, BARE, source, bare], bare))
    *own, least = np.min([[seconds(*run) for run in runs] for _ in range(turns)], axis=0)
    check_same_file(ours, bare)
    for name, taken in zip(names, own, strict=True):
        detail = f"{taken:.2f} s against {least:.2f} s"
        yield Figure(f"{name}, {millions}M rows", taken / least, "times its time", at_most=1.5, detail=detail)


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
        source, ours = Path(folder, "parts.csv"), Path(folder, "ours.csv")
        yield from stray_cell(Path(folder))
        invented_frames(MILLION, 0).write_csv(source)
        command = [RSL, "evaluate", "side-frame", source, "--as-of", AS_OF, "--out"]
        as_json, as_csv = (gigabytes([*command, ours.with_suffix(suffix)]) for suffix in (".json", ".csv"))
        detail = f"{as_json:.2f} GB against {as_csv:.2f} GB"
        yield Figure(
            "1M rows to JSON, peak memory beside CSV", as_json / as_csv, "times", at_most=1.3, detail=detail
        )
        yield from beside_the_floor(Path(folder), 1, 7)
