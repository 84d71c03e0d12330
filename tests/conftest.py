import os
import textwrap
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

from rsl_engine import Engine
from rsl_engine.cli.app import app

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("RSL_TEST_SKIP_NOTHING"):
        report.outcome, report.longrepr = "failed", f"RSL_TEST_SKIP_NOTHING is set: {report.longrepr[-1]}"
    return report


@pytest.fixture(scope="session")
def engine():
    return Engine()


@pytest.fixture(scope="session")
def public_data():
    """Published data sets, whose licences keep them out of this repository."""
    folder = Path(os.environ.get("RSL_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public data sets are absent; set RSL_TEST_DATA to their folder")
    return folder


@pytest.fixture
def write(tmp_path):
    """Write a file in the test's folder, from indented text or bytes."""

    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(
            content if isinstance(content, bytes) else textwrap.dedent(content).lstrip("\n").encode()
        )
        return path

    return write


@pytest.fixture
def load(engine, write):
    """Load a policy from indented text."""
    return lambda text, **options: engine.load_policy(write("policy.yaml", text), **options)


@pytest.fixture
def rsl(tmp_path, monkeypatch):
    """Run the command in the test's folder. A crash fails the test."""
    monkeypatch.chdir(tmp_path)
    return lambda *args, **options: CliRunner().invoke(
        app, list(map(str, args)), catch_exceptions=False, **options
    )
