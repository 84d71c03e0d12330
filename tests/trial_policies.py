"""Small policies for tests."""

import json
import textwrap

FIELDS = """
fields:
  serial: {type: text, id: true}
  x: {type: number}
  y: {type: number}
  flag: {type: bool}
  other: {type: bool}
  plant: {type: text}
  kind: {type: text, choices: [depot, current]}
  built: {type: date}
  age: {type: number, unit: months}
  span: {type: number, unit: years}
  run: {type: number, unit: km}
"""
MODEL = """
models:
  life: {law: weibull, unit: months, params: {scale: 303, shape: 2.2}}
"""


def policy_text(*sections, when="false", because=None):
    """A policy with one rule, which rejects, unless a section brings `rules` of its own."""
    text = "rsl: 1\nname: trial\nverdicts: [accept, review, reject]\n" + "".join(
        map(textwrap.dedent, sections)
    )
    if "\nrules:" not in text:
        text += (
            f"\nrules:\n  - id: only\n    when: {json.dumps(when, ensure_ascii=False)}\n    verdict: reject\n"
        )
        text += f"    because: {json.dumps(because, ensure_ascii=False)}\n" if because else ""
    return text


def value_policy(expression, unit=None):
    entry = json.dumps({"is": expression, "unit": unit}, ensure_ascii=False)
    return policy_text(FIELDS, MODEL, f"values:\n  result: {entry}\n")
