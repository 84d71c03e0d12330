"""`python -m benchmarks [NAME ...]` runs those named, or all. It exits with 1 if a target is missed."""

import os
import platform
import sys
from importlib import import_module
from pathlib import Path


def main(chosen: list[str]) -> int:
    known = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
    if unknown := set(chosen) - set(known):
        sys.exit(f"unknown benchmark {', '.join(unknown)}; choose from {', '.join(known)}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    missed = 0
    for name in chosen or known:
        print(f"\n{name}", flush=True)
        for figure in import_module(f"benchmarks.bench_{name}").measure():
            print(f"  {figure}", flush=True)
            missed += not figure.met
    return int(missed > 0)


sys.exit(main(sys.argv[1:]))
