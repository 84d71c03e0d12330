"""Opens a workbook and chooses its sheet."""

import io
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

from rsl_engine.base.errors import InputError, RslError
from rsl_engine.base.words import Count, Words, tr
from rsl_engine.tables.cells.spelling import fold
from rsl_engine.tables.formats.limits import LARGEST_DOCUMENT
from rsl_engine.tables.formats.raw_table import RawTable
from rsl_engine.tables.formats.signatures import XLS_STARTS, is_dbf
from rsl_engine.tables.formats.sources import File
from rsl_engine.tables.formats.workbooks.dbf import dbf_sheets
from rsl_engine.tables.formats.workbooks.markup import markup_sheets
from rsl_engine.tables.formats.workbooks.ods import ods_sheets
from rsl_engine.tables.formats.workbooks.sheet_table import sheet_heading, sheet_table, with_texts_as_shown
from rsl_engine.tables.formats.workbooks.sheets import UNCALCULATED, Grid, Sheet
from rsl_engine.tables.formats.workbooks.xls import xls_sheets
from rsl_engine.tables.formats.workbooks.xlsb import xlsb_sheets
from rsl_engine.tables.formats.workbooks.xlsx import xlsx_sheets
from rsl_engine.tables.layout.heading import Heading
from rsl_engine.tables.layout.request import ColumnRequest

_NOT_READ = tr("{name}: only the sheet `{sheet}` is read, though `{other}` has such columns too; see --sheet")
_FORMULAS = tr(
    "{name}: some formulas were saved without their results; open the file in Excel and save it again"
)
_NO_TABLE = tr("{name} has no table on the sheets that were read. Its sheets, for --sheet, are: {sheets}.")
_NO_SUCH_SHEET = tr("{name} has no sheet `{sheet}`. Its sheets, for --sheet, are: {sheets}.")
_HIDDEN = tr("{sheet} (hidden)")
_SEVERAL_SHEETS = tr(
    '{name} has such a table on more than one sheet: {sheets}. Choose one, as in --sheet "{first}".'
)
_DAMAGED = tr("cannot read {name} as a workbook ({cause}). It may be damaged, or locked by a password.")
_TOO_LARGE = tr("{name} unpacks to more than the limit of {limit} bytes. Save it as CSV.")
_NOT_A_WORKBOOK = tr("{name} is an archive, but not an xlsx or ods workbook. Save the table as xlsx or CSV.")


class _SheetTable(NamedTuple):
    sheet: Sheet
    grid: Grid
    heading: Heading


def open_workbook(file: File, request: ColumnRequest) -> RawTable:
    with _refusing_damage(file):
        sheets = _sheets(file, request.options.encoding)
        named = request.options.sheet
        wanted = sheets if named is None else [_find_sheet(sheets, str(named), file.name)]
        grids = [(sheet, with_texts_as_shown(sheet.load())) for sheet in wanted]
    found = [
        _SheetTable(sheet, grid, heading)
        for sheet, grid in grids
        if (heading := sheet_heading(grid, request))
    ]
    shown = [table for table in found if named is not None or not table.sheet.hidden]
    if not shown:
        raise InputError(_NO_TABLE.format(name=file.name, sheets=_sheet_names(sheets)))
    if len(complete := [table.sheet.name for table in shown if table.heading.has_required_fields]) > 1:
        raise InputError(
            _SEVERAL_SHEETS.format(name=file.name, sheets=", ".join(complete), first=complete[0])
        )
    sheet, grid, heading = max(
        shown, key=lambda table: (table.heading.has_required_fields, len(table.heading.binding.matches))
    )
    name = f"{file.name}[{sheet.name}]" if len(sheets) > 1 else file.name
    raw_table = sheet_table(grid, heading, name, request.options.skip)
    warnings = [
        _NOT_READ.format(name=file.name, sheet=sheet.name, other=other.name)
        for other, _, other_heading in found
        if other is not sheet
        and (other_heading.has_required_fields or len(other_heading.binding.matches) > 1)
    ]
    if any(UNCALCULATED in series for series in grid.texts):
        warnings.append(_FORMULAS.format(name=name))
    return replace(
        raw_table, warnings=[*sheet.warnings, *warnings, *raw_table.warnings], serial_shift=sheet.serial_shift
    )


@contextmanager
def _refusing_damage(file: File) -> Iterator[None]:
    """The parsers of these formats fail in many ways, and a panic in Rust is not even an `Exception`."""
    try:
        yield
    except (RslError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        cause = (str(error).splitlines() or [type(error).__name__])[0]
        raise InputError(_DAMAGED.format(name=file.name, cause=cause)) from error


def _sheets(file: File, encoding: str | None) -> list[Sheet]:
    too_large = InputError(_TOO_LARGE.format(name=file.name, limit=Count(LARGEST_DOCUMENT)))
    if file.size > LARGEST_DOCUMENT:
        raise too_large
    with file.open() as stream:
        content = stream.read()
    if content.startswith(XLS_STARTS):
        return xls_sheets(content, file.name, encoding)
    if not content.startswith(b"PK"):
        return (dbf_sheets if is_dbf(content) else markup_sheets)(content, file.name, encoding)
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(entry.file_size for entry in archive.infolist()) > LARGEST_DOCUMENT:
        raise too_large
    if "content.xml" in archive.namelist():
        return ods_sheets(archive, file.name)
    if "xl/workbook.xml" in archive.namelist():
        return xlsx_sheets(content, archive, file.name)
    if "xl/workbook.bin" in archive.namelist():
        return xlsb_sheets(archive, file.name)
    raise InputError(_NOT_A_WORKBOOK.format(name=file.name))


def _find_sheet(sheets: Sequence[Sheet], wanted: str, name: str) -> Sheet:
    found = [sheet for sheet in sheets if sheet.name == wanted]
    found += [sheet for sheet in sheets if fold(sheet.name) == fold(wanted)]
    found += [sheet for number, sheet in enumerate(sheets, 1) if str(number) == wanted]
    if not found:
        raise InputError(_NO_SUCH_SHEET.format(name=name, sheet=wanted, sheets=_sheet_names(sheets)))
    return found[0]


def _sheet_names(sheets: Sequence[Sheet]) -> Words:
    return Words(", ").join(
        _HIDDEN.format(sheet=sheet.name) if sheet.hidden else sheet.name for sheet in sheets
    )
