"""dBase and FoxPro tables, as a sheet whose first row names the fields."""

import struct
from datetime import date
from typing import NamedTuple

from rsl_engine.base.words import tr
from rsl_engine.tables.formats.decoding import decoded
from rsl_engine.tables.formats.workbooks.number_formats import number_cell
from rsl_engine.tables.formats.workbooks.sheets import Cell, Grid, Marks, Sheet

_CODE_PAGES = {0x26: "cp866", 0x65: "cp866", 0xC9: "cp1251", 0x64: "cp852", 0xC8: "cp1250"}
"""Western marks are not among them: programs write those whatever the text is."""
_JULIAN_DAY_OF_YEAR_1 = 1_721_425
_DELETED = tr("{name}: records marked as deleted are set aside ({count})")


class _Field(NamedTuple):
    name: bytes
    kind: str
    start: int
    end: int


def dbf_sheets(content: bytes, name: str, encoding: str | None) -> list[Sheet]:
    count, start, size = struct.unpack_from("<IHH", content, 4)
    fields, end = [], 1
    for at in range(32, start - 31, 32):
        if content[at] == 0x0D:
            break
        first, end = end, end + content[at + 16]
        fields.append(_Field(content[at : at + 11].partition(b"\0")[0], chr(content[at + 11]), first, end))
    if end != size or start + count * size > len(content) or len(content) - start - count * size > size:
        raise ValueError("its size is not what its header says")
    records = [content[at : at + size] for at in range(start, start + count * size, size)]
    texts = b"\n".join(record[f.start : f.end] for record in records for f in fields if f.kind == "C")
    names = b" ".join(field.name for field in fields)
    _, encoding, warnings = decoded(names + b"\n" + texts, name, encoding, _CODE_PAGES.get(content[29]))
    shown = {column: field for column, field in enumerate(fields) if field.kind != "0"}
    rows = {1: {column: Cell(field.name.decode(encoding, "replace")) for column, field in shown.items()}}
    for line, record in enumerate(records, 2):
        if not record.startswith(b"*"):
            rows[line] = {c: _cell(f.kind, record[f.start : f.end], encoding) for c, f in shown.items()}
    if deleted := count + 1 - len(rows):
        warnings.append(_DELETED.format(name=name, count=deleted))
    return [Sheet("1", False, lambda: Grid.of(rows, Marks(), name), 0, warnings)]


def _cell(kind: str, data: bytes, encoding: str) -> Cell:
    if kind in "IY":
        return number_cell(int.from_bytes(data, "little", signed=True) / (10_000 if kind == "Y" else 1))
    if kind == "B" and len(data) == 8:
        return number_cell(struct.unpack("<d", data)[0])
    if not (text := data.decode(encoding, "replace").strip(" \0")):
        return Cell(None)
    if kind == "T":
        return Cell(str(date.fromordinal(int.from_bytes(data[:4], "little") - _JULIAN_DAY_OF_YEAR_1)))
    if kind == "L":
        return Cell("true" if text in "TtYy" else "false" if text in "FfNn" else None)
    if kind == "D":
        return Cell(f"{text[:4]}-{text[4:6]}-{text[6:]}" if text.strip("0") else None)
    if kind in "NF":
        whole, _, fraction = text.partition(".")
        return Cell(text if fraction.strip("0") else whole or "0", is_number=True)
    # The text of a memo is in another file.
    return Cell(text if kind == "C" and "\ufffd" not in text else "#VALUE!")
