import pytest

from rsl_engine import Ledger

AXLE = """
    rsl: 1
    name: axle
    fields:
      serial: {type: text, id: true}
      sound: {type: bool, title: {en: Sound, ru: Исправна}}
      wear: {type: number, unit: mm}
    parameters: {most: 5 mm}
    verdicts: [accept, review, reject]
    rules:
      - {id: cracked, when: not sound, verdict: reject, because: Cracked.}
      - {id: worn-out, when: wear > most, verdict: reject, because: Worn out.}
      - {id: worn, when: wear > 3 mm, verdict: review, because: Worn.}
"""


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
def depot(location, engine):
    with Ledger(location, operator="day", engine=engine) as ledger:
        yield ledger
