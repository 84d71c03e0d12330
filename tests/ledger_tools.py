"""Reaches into a ledger past the product, as a tamperer or an auditor with SQL would."""

import sqlite3
from contextlib import closing

import pytest

from rsl_engine import Engine, Ledger
from rsl_engine.ledger.runs import blocks

AS_OF = "2026-01-01"
FRAME = {"serial": "0205", "built": "2019-03-01", "ndt_passed": True, "period": 24}


def execute(location, *statements):
    """Each statement is text, or text with `?` and its values. Gives the rows of the last."""
    if "://" in location:
        import psycopg

        connection, mark = psycopg.connect(location), "%s"
    else:
        connection, mark = sqlite3.connect(location), "?"
    with closing(connection):
        for statement in statements:
            text, *values = [statement] if isinstance(statement, str) else statement
            cursor = connection.execute(text.replace("?", mark), values)
        rows = cursor.fetchall() if cursor.description else None
        connection.commit()
    return rows


def frames(count, prefix="F"):
    return [FRAME | {"serial": f"{prefix}{n}", "built": f"{2005 + n % 20}-03-01"} for n in range(count)]


def write_runs(pipe, location, name, runs, size):
    """A writer in a process of its own. It sends the number of each run once that is recorded."""
    blocks.ROWS = 500
    run = Engine().load_policy("side-frame-published").evaluate(frames(size, f"{name}-"))
    pipe.send("ready")
    pipe.recv()
    with Ledger(location, operator=name) as ledger:
        for _ in range(runs):
            pipe.send(ledger.record(run).number)


WEAR = {"accept": 1, "review": 4, "reject": 6, "undetermined": None}
"""What gives each verdict under the policy `axle`."""
SIGNED = {"name": "A. Example", "reason": "An invented crack."}
sqlite_only = pytest.mark.parametrize("location", ["sqlite"], indirect=True)


def axle_record(serial, verdict="accept"):
    return {"serial": serial, "sound": True, "wear": WEAR[verdict]}


def decide(ledger, policy, serial, verdict="accept", **options):
    """The recorded decision on an axle to which the policy alone gives `verdict`."""
    decision = policy.decide(axle_record(serial, verdict), as_of=AS_OF)
    ledger.record(decision, **options)
    return decision


def hold(ledger, policy, serial, verdict="reject"):
    decide(ledger, policy, serial)
    return ledger.override(serial, verdict, **SIGNED)
