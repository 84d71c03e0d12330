"""The tables that version 2 adds. Each follows from the chain alone, so it can be checked and made again."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import islice
from typing import Any, TypeVar

import sqlalchemy as sql

Item = TypeVar("Item")
_NUMBER = sql.BigInteger().with_variant(sql.Integer(), "sqlite")
DERIVED = sql.MetaData()


def _key(name: str, kind: Any = _NUMBER) -> sql.Column[Any]:
    return sql.Column(name, kind, primary_key=True, autoincrement=False)


def _value(name: str, kind: Any) -> sql.Column[Any]:
    return sql.Column(name, kind, nullable=False)


HOLDS = sql.Table("rsl_holds", DERIVED, _key("entry"), _value("change", sql.Text))
OPEN_PARTS = sql.Table("rsl_open_parts", DERIVED, _key("bucket"), _value("records", sql.LargeBinary))
QUEUE = sql.Table(
    "rsl_queue",
    DERIVED,
    _key("entry"),
    _key("chunk"),
    _value("policy", sql.Text),
    _value("bits", sql.LargeBinary),
    sql.Index("rsl_queue_by_policy", "policy", "entry", "chunk"),
)
QUEUE_SIZES = sql.Table("rsl_queue_sizes", DERIVED, _key("policy", sql.Text), _value("size", _NUMBER))
JOURNAL = sql.Table(
    "rsl_journal",
    DERIVED,
    _key("span"),
    *(_key(name, sql.Text) for name in ("hour", "policy", "operator", "verdict")),
    _value("bits", sql.LargeBinary),
)
LINKS = sql.Table("rsl_links", DERIVED, _key("name", sql.Text), _key("entry"))


def stored_text(text: str) -> str:
    """In ASCII, so that any database holds it, whatever a user typed."""
    return json.dumps(text)[1:-1]


def chunks(items: Iterable[Item], size: int) -> Iterator[list[Item]]:
    source = iter(items)
    while chunk := list(islice(source, size)):
        yield chunk


def put(connection: sql.Connection, table: sql.Table, rows: Iterable[Mapping[str, Any]]) -> None:
    """Add these rows, or replace those that have their keys."""
    for chunk in chunks(rows, 256):
        connection.execute(_upsert(table), chunk)


def rows_with(connection: sql.Connection, column: sql.Column[Any], values: Sequence[Any]) -> Iterator[Any]:
    """The rows of the column's table that have one of the values."""
    for chunk in chunks(values, 1024):
        yield from connection.execute(_select(column.table, column.name), {"values": chunk}).all()


@cache
def _select(table: sql.Table, column: str) -> Any:
    return table.select().where(table.c[column].in_(sql.bindparam("values")))


@cache
def _upsert(table: sql.Table) -> sql.TextClause:
    names, keys = table.c.keys(), table.primary_key.columns.keys()
    changes = ", ".join(f"{name} = excluded.{name}" for name in names if name not in keys)
    return sql.text(
        f"INSERT INTO {table.name} ({', '.join(names)}) VALUES (:{', :'.join(names)}) "
        f"ON CONFLICT ({', '.join(keys)}) DO {f'UPDATE SET {changes}' if changes else 'NOTHING'}"
    )
