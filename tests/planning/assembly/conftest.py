import pytest

from rsl_engine import Assembly

POLICY = """
rsl: 1
name: wheel
fields:
  serial: {type: text, id: true}
  risk: {type: number}
  sound: {type: bool, default: true}
  period: {type: number, unit: months, max: 60}
  size: {type: number, unit: mm, optional: true}
verdicts: [accept, review, reject]
rules:
  - {id: cracked, when: not sound, verdict: reject, because: Cracked.}
  - {id: long, when: period > 24 months and risk > 0.05, verdict: review, because: "Not for {period}."}
"""
ASSEMBLY = """
rsl: 1
assembly: axle
orders:
  order: {type: text, id: true}
  period: {type: number, unit: years}
budget: 0.19
slots:
  wheel:
    count: 2
    policy: wheel.yaml
    risk: risk
    new: {cost: 100, record: {risk: 0}}
"""


@pytest.fixture
def axle(engine, write):
    """Loads an assembly whose risks are given outright, with pieces of either file's text replaced."""

    def axle(*changes):
        texts = ASSEMBLY, POLICY
        for old, new in changes:
            assert any(old in text for text in texts), old
            texts = [text.replace(old, new) for text in texts]
        write("wheel.yaml", texts[1])
        return Assembly(write("assembly.yaml", texts[0]), engine=engine)

    return axle
