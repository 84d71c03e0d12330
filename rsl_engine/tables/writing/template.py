"""An empty table to fill in, whose headers are read back as the fields that they were made from."""

from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

import polars as pl

from rsl_engine.base.columns import to_cell, to_plain
from rsl_engine.base.errors import InputError
from rsl_engine.base.fields import Field
from rsl_engine.base.files import whole_file
from rsl_engine.base.units import parse_unit
from rsl_engine.base.words import NO, YES, Words, say, tr
from rsl_engine.tables.cells.cell_reader import read_cell
from rsl_engine.tables.layout.headers import HeaderMatch, match_headers
from rsl_engine.tables.writing.writer import check_writable, write_table
from rsl_engine.tables.writing.xlsx_writer import CANNOT_WRITE, MOST_ROWS, write_cell

_LONGEST_NOTE = 255
"""Excel's limit on a cell's prompt, and on its list of choices."""
_FORMAT = tr("cannot write a template as {path}. End its name in .xlsx, .csv or .tsv.")
_KINDS = {
    "text": tr("Text."),
    "number": tr("A number."),
    "integer": tr("A whole number."),
    "bool": tr("Yes or no."),
    "date": tr("A date."),
    "list": tr("Items parted by “;”, or the word “none”."),
}
_CHOICES = tr("Allowed: {choices}.")
_DEFAULT = tr("If left blank: {value}")
_OPTIONAL = tr("This column may be left out.")


def write_template(
    fields: Mapping[str, Field],
    required: Collection[str],
    path: Path,
    lang: str,
    style: str | None,
    inputs: Collection[Path],
) -> None:
    """It has no sample row, which someone would leave in and have recorded."""
    if path.suffix.lower() not in (".xlsx", ".csv", ".tsv"):
        raise InputError(_FORMAT.format(path=path))
    headers = template_headers(fields, lang)
    if path.suffix.lower() != ".xlsx":
        empty = pl.DataFrame(schema=dict.fromkeys(headers, pl.String))
        return write_table(empty, path, inputs=inputs, style=style)
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import XlsxFileError

    check_writable(path, inputs, style)
    with whole_file(path, inputs) as draft:
        try:
            with Workbook(draft) as workbook:
                _lay_out(workbook, headers, fields, required, lang)
        except XlsxFileError as error:
            raise InputError(CANNOT_WRITE.format(path=path, cause=error)) from None


def template_headers(fields: Mapping[str, Field], lang: str) -> list[str]:
    """For each field, the most readable header that the reader takes for it alone, in its own unit."""
    headers = list(fields)
    expected = {name: [HeaderMatch(position)] for position, name in enumerate(fields)}
    for position, (name, field) in enumerate(fields.items()):
        for header in _spellings(name, field, lang):
            tried = [*headers[:position], header, *headers[position + 1 :]]
            if match_headers(tried, fields) == expected:
                headers = tried
                break
    return headers


def _spellings(name: str, field: Field, lang: str) -> Iterator[str]:
    """A header that a spreadsheet would take for a formula, or the reader for a value, is not offered."""
    titles = [field.title(lang)] if field.title else []
    stems = [" ".join(stem.split()) for stem in [*titles, name] if stem[:1].isalpha()]
    if field.unit:
        for unit in (parse_unit(field.unit).label(lang), field.unit):
            yield from (f"{stem}, {unit}" for stem in stems)
    yield from stems


def _lay_out(
    workbook: Any, headers: list[str], fields: Mapping[str, Field], required: Collection[str], lang: str
) -> None:
    sheet = workbook.add_worksheet(tr("Data")(lang))
    # As text, 0205 keeps its zero and 12-3 does not become a date.
    formats = {"text": "@", "date": tr("yyyy-mm-dd")(lang)}
    for column, (header, (name, field)) in enumerate(zip(headers, fields.items(), strict=True)):
        cells = workbook.add_format({"num_format": formats.get(field.kind, "General")})
        sheet.set_column(column, column, min(max(len(header) + 3, 14), 32), cells)
        look = {"bold": name in required, "text_wrap": True, "valign": "top", "bg_color": "#DDE5F0"}
        write_cell(sheet, 0, column, header, workbook.add_format({**look, "bottom": 1}))
        prompt = {"input_message": _note(field, name in required, lang)[:_LONGEST_NOTE]}
        sheet.data_validation(1, column, MOST_ROWS, column, _choices(field, lang) | prompt)
    sheet.set_row(0, 48)
    sheet.freeze_panes(1, 0)
    sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})


def _choices(field: Field, lang: str) -> dict[str, Any]:
    """A list to pick from. Other texts are let in, since the reader knows more spellings."""
    words = list(field.allowed) if field.type == "text" else []
    if field.type == "bool":
        pairs, truths = ([YES(lang), NO(lang)], ["true", "false"]), [to_cell(True), to_cell(False)]
        words = next((p for p in pairs if [read_cell(word, field)[0] for word in p] == truths), [])
    is_plain = all(word[:1].isalnum() and not {",", '"'} & set(word) for word in words)
    if not words or not is_plain or len(",".join(words)) > _LONGEST_NOTE:
        return {"validate": "any"}
    return {"validate": "list", "source": words, "show_error": False}


def _note(field: Field, is_required: bool, lang: str) -> str:
    def shown(cell: Any) -> str:
        value = to_plain(cell, field.kind)
        return (YES if value else NO)(lang) if field.type == "bool" else say(value, lang)

    sentences = [_KINDS[field.type]]
    if field.default is not None and field.fallback != "":
        sentences.append(Words("{text}.").format(text=_DEFAULT.format(value=shown(field.fallback))))
    elif not is_required:
        sentences.append(_OPTIONAL)
    if field.allowed:
        sentences.append(_CHOICES.format(choices="; ".join(map(shown, field.allowed))))
    return " ".join(sentence(lang) for sentence in sentences)
