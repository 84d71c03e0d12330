"""The tests here are a user's code for release 0.1.0. If one fails, mend the product and not the test.

They import only public names. All their data are invented.
"""

import pytest

FRAMES = """
    rsl: 1
    name: frames
    fields:
      serial: {type: text, id: true}
      plant: {type: text}
      built: {type: date}
      sound: {type: bool}
      period: {type: number, unit: months, min: 0, adjustable: true}
    parameters: {gamma: 0.99, unused: 1}
    models:
      life: {law: weibull, unit: months, params: {scale: 303, shape: 2.2}}
      plants: {law: weibull, unit: months, fit: {data: lives.csv, by: [plant]}}
    values:
      age: {is: as_of - built, unit: months}
      rsl: residual_life(life, age, gamma)
    verdicts: [accept, review, reject]
    rules:
      - {id: cracked, when: not sound, verdict: reject, because: {en: Cracked., ru: Трещина.}}
      - id: short-life
        when: rsl < period
        verdict: review
        because: {en: "Only {rsl}.", ru: "Лишь {rsl}."}
    tests:
      - {name: a crack rejects, record: {sound: false}, expect: {verdict: reject}}
"""
FILES = {
    "policy.yaml": FRAMES,
    "lives.csv": """
        time,status,count,plant
        31,failure,1,14
        44,failure,2,14
        58,failure,2,14
        60,censored,40,14
        47,failure,2,39
        60,censored,25,39
    """,
    "parts.csv": """
        serial,plant,built,sound,period
        A,14,2024-05-01,yes,12
        B,14,2024-05-01,yes,24
        C,39,2024-05-01,no,12
        D,39,,yes,12
    """,
    # Part B, in a file that needs each option of reading.
    "depot.csv": "Клеймо;built;sound;period\nB;05/01/2024;да;24,000\n".encode("cp866"),
    "log.csv": """
        car,repaired,kind,codes
        1,2005-10-20,current,205
        2,2006-02-05,current,219
    """,
    "fleet.csv": """
        car,built,plant
        1,2005-05-20,14
        2,2005-05-22,39
    """,
}


@pytest.fixture
def folder(write, tmp_path):
    """A policy with its parts and data, a repair log and a register."""
    for name, content in FILES.items():
        write(name, content)
    return tmp_path


@pytest.fixture
def frames(engine, folder):
    return engine.load_policy(folder)


@pytest.fixture
def run(frames, folder):
    return frames.evaluate(folder / "parts.csv", as_of="2026-01-01")


@pytest.fixture
def client(engine, frames, folder):
    from starlette.testclient import TestClient

    from rsl_engine.server import create_app

    token = "an-invented-token-of-some-length"
    app = create_app([frames], folder / "served.db", tokens={"bench": token}, engine=engine, lang="en")
    with TestClient(app, "http://localhost", headers={"Authorization": f"Bearer {token}"}) as client:
        yield client
