import shutil
import threading
from contextlib import ExitStack

import pytest
import uvicorn
from starlette.testclient import TestClient

from rsl_engine.server import create_app
from rsl_engine.server.listening import bind, url_of

AXLE = """
    rsl: 1
    name: axle
    fields:
      serial: {type: text, id: true}
      built: {type: date}
      sound: {type: bool}
    parameters: {oldest: 30 years}
    values:
      age: {is: as_of - built, unit: years}
    verdicts: [accept, reject]
    rules:
      - {id: cracked, when: not sound, verdict: reject, because: "<i>Cracked</i> {serial}."}
      - {id: old, when: age > oldest, verdict: reject, because: {en: "Aged {age}.", ru: "Возраст {age}."}}
"""
QUIET_CHROMIUM = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="session")
def shipped(engine):
    return {name: engine.load_policy(name) for name in engine.policies}


@pytest.fixture
def axle(load):
    """Loads a policy whose verdicts can be told by eye, with any pieces of its text replaced."""

    def axle(*changes):
        text = AXLE
        for old, new in changes:
            text = text.replace(old, new)
        return load(text)

    return axle


@pytest.fixture
def book(tmp_path):
    return tmp_path / "ledger.db"


@pytest.fixture
def connect(book, engine):
    """A client of a new service, in this process."""
    with ExitStack() as stack:

        def connect(*policies, ledger=book, **options):
            app = create_app(policies, ledger, **{"engine": engine, **options})
            return stack.enter_context(TestClient(app, "http://localhost"))

        yield connect


@pytest.fixture
def client(connect, axle):
    return connect(axle())


@pytest.fixture(scope="module")
def listen():
    """Runs an application on loopback until the module's tests end, and gives its address."""
    with ExitStack() as stack:

        def listen(app):
            listener = stack.enter_context(bind("127.0.0.1", 0, guarded=False))
            server = uvicorn.Server(uvicorn.Config(app, log_config=None, ws="none"))
            thread = threading.Thread(target=server.run, args=([listener],))
            url = url_of(listener)
            thread.start()
            stack.callback(thread.join)
            stack.callback(setattr, server, "should_exit", True)
            return url

        yield listen


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("there is no chromium on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET_CHROMIUM)
