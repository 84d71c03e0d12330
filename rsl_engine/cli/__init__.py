"""The `rsl` command. Commands only translate, and import what they need when they run."""

import gc
import sys


def main() -> None:
    # Start-up makes many objects that all stay alive, and collecting among them as often as usual is slow.
    gc.set_threshold(100_000)
    from rsl_engine.cli.app import app

    # Redirected output on Windows would otherwise be in a code page that lacks half of the letters.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    app(prog_name="rsl")
