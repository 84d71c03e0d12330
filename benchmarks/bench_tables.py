"""What the reader's tolerance costs, on invented parts."""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.measuring import Figure, best_time
from rsl_engine.base.fields import Field
from rsl_engine.tables.cells.cell_reader import read_record
from rsl_engine.tables.reader import read_batches, read_table
from rsl_engine.tables.writing.writer import write_table

ROWS = 1_000_000
FIELDS = {
    "serial": Field(type="text", id=True),
    "built": Field(type="date"),
    "ndt_passed": Field(type="bool"),
    "period": Field(type="number", unit="months", min=0),
}


def invented_parts() -> pl.DataFrame:
    random = np.random.default_rng(7)
    return pl.DataFrame(
        {
            "serial": pl.Series(random.permutation(ROWS)).cast(pl.String).str.zfill(7) + "-14-2019",
            "built": pl.Series(random.integers(9000, 20000, ROWS), dtype=pl.Int32).cast(pl.Date),
            "ndt_passed": random.random(ROWS) < 0.97,
            "period": random.choice([12, 18.5, 24, 36], ROWS),
        }
    )


def read_strictly(path: Path, *, cache: bool = False) -> list[object]:
    """The same arrays with no tolerance: one form of each type, and any other cell is an error.

    Like the reader, it keeps each column's text, which the verdicts file repeats. Polars caches parsed
    dates by default, which is slower here; the reader does not, so the target is held against the same.
    """
    frame = pl.read_csv(path, infer_schema=False)
    return [
        frame["serial"],
        frame["built"].str.to_date("%Y-%m-%d", cache=cache).to_physical().to_numpy().astype(np.float64),
        frame["ndt_passed"].cast(pl.Enum(["false", "true"])).to_physical().to_numpy().astype(np.int8) * 2 - 1,
        frame["period"].cast(pl.Float64).to_numpy(),
    ]


def in_turns(*works: Callable[[], object]) -> list[float]:
    """The best time of each, taken in turns so that a busy spell slows them alike."""
    return np.min([[best_time(work, 1) for work in works] for _ in range(9)], axis=0).tolist()


def peak_memory(source: Path, out: Path) -> float:
    """Megabytes held by a process that reads a source in batches and writes them out."""
    command = [sys.executable, "-m", "benchmarks.bench_tables", source, out]
    return float(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def measure() -> Iterator[Figure]:
    parts = invented_parts()
    with tempfile.TemporaryDirectory() as folder:
        clean, russian = Path(folder, "clean.csv"), Path(folder, "russian.csv")
        parts.write_csv(clean)
        worded = parts.with_columns(pl.col("ndt_passed").replace_strict({True: "годен", False: "брак"}))
        text = worded.write_csv(
            separator=";", decimal_comma=True, date_format="%d.%m.%Y", line_terminator="\r\n"
        )
        russian.write_bytes(text.encode("cp1251"))
        expected = read_strictly(clean)
        for source in (clean, russian, parts):
            for column, values in zip(read_table(source, FIELDS).columns.values(), expected, strict=True):
                assert np.array_equal(column.values, values)

        strict, by_default, ours, in_russian, typed = in_turns(
            partial(read_strictly, clean),
            partial(read_strictly, clean, cache=True),
            *(partial(read_table, source, FIELDS) for source in (clean, russian, parts)),
        )
        detail = f"{ours * 1e3:.0f} ms against {strict * 1e3:.0f} ms"
        yield Figure(
            "a clean CSV of 1M rows, beside strict polars", ours / strict, "times", at_most=1.2, detail=detail
        )
        yield Figure("the same, beside strict polars with its default settings", ours / by_default, "times")
        yield Figure("the same in Russian forms and Windows-1251, beside clean", in_russian / ours, "times")
        yield Figure("a typed polars frame of 1M rows", typed * 1e3, "ms")

        record = {"serial": "0205", "built": "2019-03-01", "ndt_passed": True, "period": 24}
        records = [record | {"built": str(day)} for day in parts["built"].head(10_000)]
        spent = best_time(lambda: [read_record(record, FIELDS) and None for record in records])
        yield Figure("one record, for each cell", spent / len(records) / len(FIELDS) * 1e6, "µs")

        for suffix in (".csv", ".parquet"):
            write_table([parts] * 20, large := Path(folder, f"large{suffix}"))
            peak = peak_memory(large, Path(folder, f"copy{suffix}"))
            yield Figure(f"20M rows from {suffix} to {suffix}, peak memory", peak, "MB", at_most=1000)


if __name__ == "__main__":
    write_table((table.frame for table in read_batches(sys.argv[1], FIELDS)), Path(sys.argv[2]))
    # getrusage would count the parent's memory at the time of the fork.
    print(int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024)
