"""Opens a workbook and chooses its sheet."""

import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from rsl_engine.base.errors import InputError, RslError
from rsl_engine.base.words import tr
from rsl_engine.tables.cells.spelling import fold
from rsl_engine.tables.formats.contents import Contents, Piece
from rsl_engine.tables.formats.limits import HEADER_ROWS, LARGEST_DOCUMENT
from rsl_engine.tables.formats.records import as_figures
from rsl_engine.tables.formats.sources import File
from rsl_engine.tables.formats.workbooks.ods import ods_sheets
from rsl_engine.tables.formats.workbooks.sheets import UNCALCULATED, Grid, Sheet
from rsl_engine.tables.formats.workbooks.xls import xls_sheets
from rsl_engine.tables.formats.workbooks.xlsx import xlsx_sheets
from rsl_engine.tables.layout.grid import Heading, find_heading, table_under
from rsl_engine.tables.layout.request import Request

_NOT_READ = tr("{name}: only the sheet `{sheet}` is read, though `{other}` has such columns too; see --sheet")
_FORMULAS = tr(
    "{name}: some formulas were saved without their results; open the file in Excel and save it again"
)


def open_workbook(file: File, request: Request) -> Contents:
    with _refusing_damage(file):
        sheets = _sheets(file)
        named = request.options.sheet
        wanted = sheets if named is None else [_named(sheets, str(named), file.name)]
        grids = [(sheet, sheet.load()) for sheet in wanted]
    found = [(sheet, grid, heading) for sheet, grid in grids if (heading := _heading(grid, request))]
    shown = [one for one in found if named is not None or not one[0].hidden]
    if not shown:
        raise InputError(f"{file.name} has no table on the sheets that were read. {_listed(sheets)}")
    if len(complete := [sheet for sheet, _, heading in shown if heading.complete]) > 1:
        raise InputError(
            f"{file.name} has such a table on more than one sheet: {', '.join(s.name for s in complete)}. "
            f'Choose one, as in --sheet "{complete[0].name}".'
        )
    sheet, grid, heading = max(shown, key=lambda one: (one[2].complete, len(one[2].trial.matches)))
    name = f"{file.name}[{sheet.name}]" if len(sheets) > 1 else file.name
    texts, numbers = grid.texts[heading.taken :], grid.numbers[heading.taken :]
    figures = {series.name: as_figures(series, numbers[series.name]) for series in texts}
    piece = Piece(texts, range(heading.taken + 1, grid.texts.height + 1), figures=figures)
    contents = table_under(heading, lambda remarks: iter([piece]), name, lambda line: f"{name}:{line}")
    warnings = [
        _NOT_READ.format(name=file.name, sheet=sheet.name, other=other.name)
        for other, _, rival in found
        if other is not sheet and (rival.complete or len(rival.trial.matches) > 1)
    ]
    warnings += [_FORMULAS.format(name=name)] * any(UNCALCULATED in series for series in texts)
    return replace(contents, warnings=[*warnings, *contents.warnings], serial_shift=sheet.serial_shift)


@contextmanager
def _refusing_damage(file: File) -> Iterator[None]:
    """The parsers of three formats fail in many ways, and a panic in Rust is not even an `Exception`."""
    try:
        yield
    except (RslError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        cause = (str(error).splitlines() or [type(error).__name__])[0]
        raise InputError(
            f"cannot read {file.name} as a workbook ({cause}). It may be damaged, or locked by a password."
        ) from error


def _sheets(file: File) -> list[Sheet]:
    too_large = InputError(
        f"{file.name} unpacks to more than the limit of {LARGEST_DOCUMENT:,} bytes. Save it as CSV."
    )
    if file.size > LARGEST_DOCUMENT:
        raise too_large
    with file.open() as stream:
        content = stream.read()
    if not content.startswith(b"PK"):
        return xls_sheets(content, file.name)
    archive = zipfile.ZipFile(File(file.name, content).open())
    if sum(entry.file_size for entry in archive.infolist()) > LARGEST_DOCUMENT:
        raise too_large
    if "content.xml" in archive.namelist():
        return ods_sheets(archive, file.name)
    if "xl/workbook.xml" in archive.namelist():
        return xlsx_sheets(content, archive, file.name)
    raise InputError(
        f"{file.name} is an archive, but not an xlsx or ods workbook. Save the table as xlsx or CSV."
    )


def _named(sheets: Sequence[Sheet], wanted: str, name: str) -> Sheet:
    found = [sheet for sheet in sheets if sheet.name == wanted]
    found += [sheet for sheet in sheets if fold(sheet.name) == fold(wanted)]
    found += [sheet for number, sheet in enumerate(sheets, 1) if str(number) == wanted]
    if not found:
        raise InputError(f"{name} has no sheet `{wanted}`. {_listed(sheets)}")
    return found[0]


def _listed(sheets: Sequence[Sheet]) -> str:
    names = ", ".join(sheet.name + " (hidden)" * sheet.hidden for sheet in sheets)
    return f"Its sheets, for --sheet, are: {names}."


def _heading(grid: Grid, request: Request) -> Heading | None:
    rows = enumerate(grid.texts.head(HEADER_ROWS).iter_rows(), 1)
    return find_heading([(line, [cell or "" for cell in cells]) for line, cells in rows], request)
