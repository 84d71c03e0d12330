"""The rows of a printed form that are not data. A row that could be a part or a failure is never one."""

import re
from collections.abc import Callable

import numpy as np
import polars as pl

from rsl_engine.base.errors import InputError
from rsl_engine.base.words import Words, tr
from rsl_engine.tables.cells.ambiguity import NO_CANDIDATES, Notation
from rsl_engine.tables.cells.dates import read_date, read_period
from rsl_engine.tables.cells.spelling import SPACES, fold
from rsl_engine.tables.cells.unit_words import read_unit
from rsl_engine.tables.formats.raw_table import Chunk, RowWarnings
from rsl_engine.tables.layout.headers import unit_suffix
from rsl_engine.tables.layout.heading import Heading, numbers_the_columns
from rsl_engine.tables.layout.stated_units import check_stated_units

_TOTAL = r"(?:общий итог|промежуточный итог|итого?|всего|сумма|(?:grand |sub-?)?totals?|sum)"
_STARTS_TOTAL = rf"(?i:^{_TOTAL}(?:$|[\s:.,(]))"
_SURELY_TOTAL = re.compile(rf"{_TOTAL}[\s:.]*|(?:итог|всего).*", re.IGNORECASE)
_DASHES = "[-–—_=]+"
_SIGNATURE = (
    r"(?i:^\(?(?:(?:состав|провер|утверд|выполн|исполн)ила?|(?:сдал|принял)а?|утверждаю"
    r"|согласовано|исполнитель|исп\."
    r"|ответственный|начальник|зам\.|заместитель|руководитель"
    r"|(?:главный |гл\. ?|старший |ст\. ?)?(?:мастер|инженер|механик|бухгалтер|технолог)"
    r"|нач\.|зав\.|заведующ\w+|директор|осмотрщик|оператор|специалист|подписи|комиссия"
    r"|(?:отч[её]т )?(?:сформирова|распечата)но?"
    r"|бригадир|дефектоскопист|при[её]мщик|контрол[её]р|председатель"
    r"|члены? комиссии|подпись|должность"
    r"|дата|м\. ?п\.?|ф\. ?и\. ?о\.?|(?:prepared|checked|approved|signed|inspected|compiled|reviewed) by"
    r"|signature|signed|inspector|foreman|supervisor|date)(?:$|[\s:,)_]))|^[«\"]?_{2,}|^[^0-9]{4,}_{3,}"
)
_SUBHEADING = (
    r"(?i:^(?:(?:[0-9]+|[IVX]+)[.)] )?"
    r"(?:(?:полу)?вагоны?|тележк[аи]|цистерна|платформа|хоппер|локомотив|(?:тепло|электро)воз|секция|поезд"
    r"|(?:боковые )?рамы|(?:надрессорные )?балки|кол[её]сные пары|(?:вчд[рэ]?|врд|тч[рэ]?)(?:-[0-9]+)?"
    r"|(?:[1-4]|[IV]+) (?:квартал|полугодие)|ремонт от"
    r"|(?:январь|февраль|март|апрель|май|июнь|июль|август|(?:сентя|октя|ноя|дека)брь) [0-9]{4}"
    r"|цех|участок|депо|смена|партия|раздел|группа|лист|страница|стр\."
    r"|продолжение|окончание|car|wagon|bogie|depot|shop|section|group|batch|page|continued)(?:$|[\s:№#]))"
)
_FINDING = re.compile(
    "брак|отказ|трещин|излом|дефект(?!оскоп)|неиспр|не ?год|fail|crack|reject|defect|broke", re.IGNORECASE
)
_FATE = re.compile(
    "исправн|работа[юет]|в работе|в эксплуатации|цензур|приостан|списан|исключ|утер|утрач|не ?извест"
    "|обточ|замен|reprofil|replac|censor|suspen|surviv|running|in service|scrap|lost|unknown",
    re.IGNORECASE,
)
"""A subheading that says what became of the units under it is data, though no field can read it."""
_NOTE = r"(?i:^(?:\*+ ?\D|примечани[ея]|прим\.|notes?:))"
_SUSPECT = f"{_STARTS_TOTAL}|^{_DASHES}$|{_SIGNATURE}|{_SUBHEADING}|{_NOTE}"
_ROW_OF_DASHES = tr("a row of dashes is set aside")
_TOTALS = tr("a totals row is set aside")
_HEADER_AGAIN = tr("a repeat of the header is set aside")
_SIGNED = tr("a signature line is set aside")
_SUBHEADED = tr("a subheading is set aside")
_NUMBERS = tr("a row of column numbers is set aside")
_MAYBE_NUMBERS = tr("the first row is read as data, though it may only number the columns; if so, delete it")
_NOTED = tr("a note is set aside")
_STRAY = tr("a cell beside the table is set aside")
_SECOND_TABLE = tr(
    "{place}: a second table starts here, with other columns or units. Put each table in a file or on a"
    " sheet of its own."
)


class FormRows:
    """Sets aside empty rows, dashes, totals, subheadings, signatures, and repeats of the header."""

    def __init__(self, heading: Heading, place: Callable[[int], str]) -> None:
        self._heading, self._place = heading, place
        self._labels = [list(filter(None, row)) for row in heading.rows]
        self._all_labels = [label for labels in self._labels for label in labels]
        self._titles = [list(filter(None, cells)) for _, cells in heading.titles]
        self._last_named = max(at for at, header in enumerate(heading.headers) if header)
        matches, fields = heading.binding.matches, heading.binding.fields
        self._required = [matches[name][0].position for name in heading.binding.required if name in matches]
        self._amounts = [m.position for name in matches for m in matches[name] if fields[name].unit]
        self._ids = [m.position for name in matches for m in matches[name] if fields[name].id]
        self._named_so: dict[tuple[int, str], bool] = {}
        self._dates = [m.position for name in matches for m in matches[name] if fields[name].kind == "date"]

    def drop_from(self, chunk: Chunk, row_warnings: RowWarnings) -> Chunk:
        """The chunk has a column for each header."""
        frame, dropped = chunk.frame, []
        first = frame.to_series(0)
        # Most rows start as ids do, with a digit after the same letters. Comparing is quickest.
        letters = self._letters_of_ids(first)
        candidates = ((first < f"{letters}0") | (first >= f"{letters}:")).fill_null(True)
        if letters == "" and first.str.len_bytes().min() == 1:
            candidates |= (first == "1").fill_null(False)
        if self._heading.numbering:
            candidates |= (first == self._heading.numbering[1][0]).fill_null(False)
        if chunk.banners:
            candidates |= pl.Series(np.isin(chunk.lines, list(chunk.banners)))
        if not len(rows := candidates.arg_true()):
            return chunk
        leading = _leading_cells(frame, rows)
        empty = leading.is_null()
        suspect = leading.str.contains(_SUSPECT) | leading.is_in(
            [*self._all_labels, *(title[0] for title in self._titles)]
        )
        suspect |= (first.gather(rows).is_null() & ~empty) | bool(chunk.banners)
        if self._heading.numbering:
            suspect |= leading == next(filter(None, self._heading.numbering[1]))
        if frame.width > 1:
            second = frame.to_series(1).gather(rows)
            suspect |= (leading == "1") & (second.is_null() | (second == "2"))
            suspect |= frame.to_series(min(2, frame.width - 1)).gather(rows).str.starts_with(
                "___"
            ) | second.str.starts_with("___")
        suspect = suspect.fill_null(False) & ~empty
        for row, label in zip(rows.filter(suspect), leading.filter(suspect), strict=True):
            cells, line = [(cell or "").strip(SPACES) for cell in frame.row(row)], int(chunk.lines[row])
            if (line in chunk.banners or re.search(_NOTE, label)) and not any(self._heading.readable(cells)):
                check_stated_units(self._heading, cells, self._place(line))
            if reason := self._reason_to_drop(label, cells, line, line in chunk.banners):
                if reason == _SUBHEADED and line not in chunk.banners and self._is_like_a_part(cells, frame):
                    continue
                row_warnings.add(reason, line)
                dropped.append(row)
            elif (
                line == self._heading.line + len(self._labels)
                and len(cells) > 2
                and numbers_the_columns(cells)
            ):
                row_warnings.add(_MAYBE_NUMBERS, line)
        if not dropped and not empty.any():
            return chunk
        keep = np.ones(frame.height, bool)
        keep[rows.filter(empty).to_numpy()] = keep[dropped] = False
        return chunk.filter(keep)

    def _letters_of_ids(self, first: pl.Series) -> str:
        """What comes before the digits in the middle row, as `RB-`, unless a row of the form may start so."""
        found = re.match(r"[^\W\d_]+-?(?=[0-9])", first[len(first) // 2] or "") if len(first) else None
        return found[0] if found and not any(label.startswith(found[0]) for label in self._all_labels) else ""

    def _reason_to_drop(self, label: str, cells: list[str], line: int, is_banner: bool) -> Words | None:
        filled = list(filter(None, cells))
        if re.fullmatch(_DASHES, "".join(cells)):
            return _ROW_OF_DASHES
        if not any(cells[: self._last_named + 1]):
            return _STRAY if len(filled) == 1 and self._last_named and not _FINDING.search(label) else None
        if filled in self._titles and not any(cell[:1].isdigit() for cell in filled[:1]):
            return _HEADER_AGAIN
        if label in self._all_labels:
            if self._repeats_header(cells):
                return _HEADER_AGAIN
            if any(len(set(cells) & set(labels)) > max(1, len(labels) / 2) for labels in self._labels):
                raise InputError(_SECOND_TABLE.format(place=self._place(line)))
        if (
            not re.search("[0-9]", "".join(cells))
            and not any(self._heading.readable(cells))
            and any(read_unit(cells[at]) or unit_suffix(cells[at]) for at in self._amounts)
        ):
            raise InputError(_SECOND_TABLE.format(place=self._place(line)))
        if self._heading.numbering and filled == list(filter(None, self._heading.numbering[1])):
            return _NUMBERS
        if numbers_the_columns(cells) and len(filled) >= sum(map(bool, set(self._heading.headers))):
            known = self._heading.numbering or not all(self._heading.readable(cells))
            return _NUMBERS if known else None
        if re.search(_STARTS_TOTAL, label):
            return _TOTALS if self._is_total(label, cells) else None
        if _FINDING.search(" ".join(filled)):
            return None
        if len(filled) == 1 and is_banner and read_period(label) and not label.isdigit():
            return _SUBHEADED
        undated = [
            "" if read_date(cell) is not NO_CANDIDATES and not cell.isdigit() else cell for cell in cells
        ]
        if any(self._heading.readable(undated)) or (
            not self._heading.readable(cells) and len(filled) == len(cells)
        ):
            return None
        is_word = len(label) > 3 and not re.search("[0-9]", label)
        if re.search(_SIGNATURE, label) or (is_word and any(cell.startswith("___") for cell in filled)):
            # A repair may start with its foreman.
            ids = [
                undated[at] for at in self._ids if cells[at] != label or any(self._heading.readable(cells))
            ]
            has_id = any(re.search("[0-9]", cell) and "___" not in cell for cell in ids)
            return None if has_id or any(cell[:1].isdigit() for cell in undated) else _SIGNED
        if len(filled) > 1 or _FATE.search(label):
            return None
        if re.search(_NOTE, label):
            # With a number in it, it may be about one part.
            return None if re.search("[0-9]", label) else _NOTED
        return _SUBHEADED if re.search(_SUBHEADING, label) or (is_banner and is_word) else None

    def _is_like_a_part(self, cells: list[str], frame: pl.DataFrame) -> bool:
        """A lone `Car 12` is one if it is all that a part needs, or if fuller rows are named so too."""
        at = next(at for at, cell in enumerate(cells) if cell)
        if self._required == [at]:
            return True
        if (key := (at, cells[at].split()[0])) not in self._named_so:
            alike = frame.filter(frame.to_series(at).str.starts_with(key[1]))
            self._named_so[key] = bool(
                alike.select((pl.sum_horizontal(pl.all().is_not_null()) > 1).any()).item()
            )
        return self._named_so[key]

    def _repeats_header(self, cells: list[str]) -> bool:
        """It has all of one of the header's rows, and beside that only what merged cells have brought."""
        heading, texts = self._heading, set(map(fold, cells))
        over = heading.paths or [(header,) for header in heading.rows[0]]
        fits = all(not cell or fold(cell) in map(fold, path) for cell, path in zip(cells, over, strict=False))
        return fits and any(texts.issuperset(map(fold, labels)) for labels in self._labels)

    def _is_total(self, label: str, cells: list[str]) -> bool:
        """A part has a date, and an owner called "Total Rail" has the part's fields filled."""
        dates = [read_date(cells[position]) for position in self._dates]
        if any(date is not NO_CANDIDATES and date.notation != Notation.SERIAL for date in dates):
            return False
        return bool(_SURELY_TOTAL.fullmatch(label)) or not all(cells[at] for at in self._required)


def _leading_cells(frame: pl.DataFrame, rows: pl.Series) -> pl.Series:
    """The first cell that is not empty, in each of these rows."""
    leading = pl.repeat(None, len(rows), dtype=pl.String, eager=True)
    for series in frame:
        if not len(waiting := leading.is_null().arg_true()):
            break
        cells = (
            series if len(waiting) == len(series) else series.gather(rows.gather(waiting))
        ).str.strip_chars(SPACES)
        cells = cells.set(cells == "", None)
        leading = cells if len(cells) == len(leading) else leading.scatter(waiting, cells)
    return leading
