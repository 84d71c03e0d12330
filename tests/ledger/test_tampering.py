import hashlib
import json
from pathlib import Path

import pytest

from ledger_tools import AS_OF, execute, frames
from rsl_engine import Ledger, LedgerError


@pytest.fixture(scope="module")
def runs(engine):
    policy = engine.load_policy("side-frame-published")
    return [policy.evaluate(frames(5, prefix), as_of=AS_OF) for prefix in "ABC"]


@pytest.fixture
def entries(location, runs):
    """Runs 1, 2 and 4, and the override 3."""
    with Ledger(location) as ledger:
        ledger.record(runs[0]), ledger.record(runs[1], key="retry")
        ledger.override("B1", "accept", name="Orlov", reason="Retested.")
        ledger.record(runs[2])
        return list(ledger.entries())


def verify(location, head=None):
    with Ledger(location) as ledger:
        return ledger.verify(head)


def rehash(location, numbers):
    """Make these entries' hashes right again, by the documented formula."""
    for number in numbers:
        rows = execute(location, "SELECT number, body, hash FROM rsl_entries ORDER BY number")
        previous, body = rows[number - 2][2], rows[number - 1][1]
        digest = hashlib.sha256(f"{number}\n{previous}\n{body}".encode()).hexdigest()
        execute(
            location,
            ("UPDATE rsl_entries SET previous = ?, hash = ? WHERE number = ?", previous, digest, number),
        )


SWAP = [f"UPDATE rsl_entries SET number = {to} WHERE number = {at}" for at, to in ((2, 9), (3, 2), (9, 3))]
FORGE = "UPDATE rsl_entries SET body = replace(body, 'Orlov', 'Popov') WHERE number = 3"


@pytest.mark.parametrize(
    ("statements", "problem"),
    [
        ([FORGE], "entry 3 does not match its hash"),
        ([FORGE, "UPDATE rsl_entries SET body = '{}' WHERE number = 2"], "entry 2 does not match its hash"),
        (["UPDATE rsl_entries SET previous = hash WHERE number = 2"], "entry 2 does not match its hash"),
        (["UPDATE rsl_entries SET request_key = NULL"], "entry 2: its request key was edited"),
        (["DELETE FROM rsl_entries WHERE number = 1"], "entry 1 was removed"),
        (["DELETE FROM rsl_entries WHERE number = 3"], "entry 3 was removed"),
        (
            ["DELETE FROM rsl_entries WHERE number = 4"],
            "entry 4 is in the look-up index but not in the chain",
        ),
        (
            ["DELETE FROM rsl_entries WHERE number = 4", "DELETE FROM rsl_index WHERE entry = 4"],
            "after entry 3",
        ),
        (SWAP, "entry 2 does not match its hash"),
        (["UPDATE rsl_blobs SET content = 'other' WHERE hash = '{block}'"], "entry 2: its stored data"),
        (["DELETE FROM rsl_blobs WHERE hash = '{block}'"], "entry 2: its stored data"),
        (["UPDATE rsl_blobs SET content = 'other' WHERE hash = '{bundle}'"], "entry 1: its stored data"),
        (["DELETE FROM rsl_index WHERE entry = 3"], "entry 3: its rows of the look-up index"),
        (["UPDATE rsl_index SET postings = '12345678' WHERE entry = 2"], "entry 2: its rows of the look-up"),
        (["UPDATE rsl_index SET bucket = bucket + 5000 WHERE entry = 4"], "entry 4: its rows of the look-up"),
        (["INSERT INTO rsl_index VALUES (5000, 1, '12345678')"], "entry 1: its rows of the look-up"),
        (["DROP TABLE rsl_index"], "lost its table rsl_index"),
        (["DELETE FROM rsl_format"], "no valid format version"),
    ],
)
def test_verify_names_the_first_tampering(location, entries, statements, problem):
    names = {"{block}": entries[1].facts["blocks"][0][0], "{bundle}": entries[1].facts["bundle"]}
    for mark, name in names.items():
        statements = [statement.replace(mark, name) for statement in statements]
    execute(location, *statements)
    assert problem in verify(location).problem


def test_an_entry_with_a_mended_hash_breaks_the_next_link(location, entries):
    execute(location, FORGE)
    rehash(location, [3])
    assert "entry 4 does not follow entry 3" in verify(location).problem


def test_only_a_kept_head_catches_a_rewritten_chain(location, entries):
    assert verify(location, entries[3].hash).head == entries[3].hash
    execute(location, FORGE)
    rehash(location, [3, 4])
    assert verify(location).intact
    assert verify(location, entries[1].hash).intact
    assert "chain rewritten" in verify(location, entries[3].hash).problem


def test_only_a_kept_head_catches_a_cleanly_cut_tail(location, entries):
    block = entries[3].facts["blocks"][0][0]
    cuts = "rsl_entries WHERE number = 4", "rsl_index WHERE entry = 4", f"rsl_blobs WHERE hash = '{block}'"
    execute(location, *(f"DELETE FROM {cut}" for cut in cuts))
    with Ledger(location) as ledger:
        ledger.reindex()
    assert verify(location).intact
    assert "tail was cut" in verify(location, entries[3].hash).problem


def test_edited_data_is_never_shown_replayed_or_built_on(location, entries, runs):
    execute(location, ("UPDATE rsl_blobs SET content = 'other' WHERE hash = ?", entries[0].facts["bundle"]))
    with Ledger(location) as ledger:
        for use in (
            lambda: ledger.history("A1"),
            lambda: list(ledger.replay()),
            lambda: ledger.record(runs[0]),
        ):
            with pytest.raises(LedgerError, match="was edited"):
                use()


@pytest.mark.parametrize("location", ["sqlite"], indirect=True)
@pytest.mark.parametrize("spoil", [lambda b: b.replace(b"Orlov", b"Orl\xff\xfe"), lambda b: b[: len(b) // 2]])
def test_a_file_spoilt_byte_by_byte_fails_the_command(rsl, location, entries, spoil):
    Path(location).write_bytes(spoil(Path(location).read_bytes()))
    result = rsl("audit", "verify", "--ledger", location, "--json")
    assert (result.exit_code, json.loads(result.stdout)["intact"]) == (1, False)
