"""An invented policy whose verdicts can be told by eye, and ways to upload it."""

import io
import zipfile

AXLE = """\
rsl: 1
name: axle
fields:
  serial: {type: text, id: true}
  wear: {type: number, unit: mm}
parameters: {most: 5 mm}
verdicts: [accept, review, reject]
rules:
  - {id: worn-out, when: wear > most, verdict: reject, because: Worn out.}
  - {id: worn, when: wear > 3 mm, verdict: review, because: Worn.}
tests:
  - {name: new, record: {wear: 0}, expect: {verdict: accept}}
  - {name: ruined, record: {wear: 50}, expect: {verdict: reject}}
"""
RELAY = """\
rsl: 1
name: relay
fields:
  serial: {type: text, id: true}
models:
  life: {law: exponential, unit: months, fit: {data: lives.csv}}
values:
  left: residual_life(life, 0 months, 0.5)
verdicts: [accept, reject]
rules:
  - {id: short, when: left < 10 months, verdict: reject, because: Short.}
  - {id: marked, when: 'serial == "X"', verdict: reject, because: Marked.}
tests:
  - {name: marked, record: {serial: X}, expect: {verdict: reject}}
"""
LONG_LIVES, SHORT_LIVES = b"time,status\n30,failure\n50,failure\n", b"time,status\n3,failure\n5,failure\n"
"""Their means are 40 and 4 months, so their medians are ln 2 times that: 27.7 and 2.77."""


def changed(*changes, text=AXLE):
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    return text.encode()


def upload(*changes):
    return {"policy.yaml": changed(*changes)}


def limit(millimetres):
    return upload(("most: 5", f"most: {millimetres}"))


def zipped(members, method=zipfile.ZIP_DEFLATED):
    """`members` are pairs of a name or a `ZipInfo`, and bytes."""
    with zipfile.ZipFile(content := io.BytesIO(), "w", method) as archive:
        for name, data in members:
            archive.writestr(name, data)
    return content.getvalue()
