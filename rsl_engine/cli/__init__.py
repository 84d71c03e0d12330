"""The `rsl` command. Commands only translate, and import what they need when they run."""

import sys


def main() -> None:
    from rsl_engine.cli.app import app

    # Redirected output on Windows would otherwise be in a code page that lacks half of the letters.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    app(prog_name="rsl")
