"""Other libraries to measure beside, in a virtual environment of their own."""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

HERE = Path(__file__).parent
ENVIRONMENT = HERE.parent / ".venv-peers"
REQUIREMENTS = HERE / "peers.txt"


def run_peer(script: str, *arguments: object) -> Any:
    """Run `peer_scripts/SCRIPT.py` there, and read the JSON on its last line of output."""
    command = [_python(), HERE / "peer_scripts" / f"{script}.py", *map(str, arguments)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.splitlines()[-1])


def _python() -> Path:
    python, installed = ENVIRONMENT / "bin" / "python", ENVIRONMENT / "peers.txt"
    if not installed.exists() or installed.read_text() != REQUIREMENTS.read_text():
        subprocess.run([sys.executable, "-m", "venv", ENVIRONMENT], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", "-r", REQUIREMENTS], check=True)
        installed.write_text(REQUIREMENTS.read_text())
    return python
