"""Finds the fault codes that count as a failure, and those that stand where they are not read."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl

from rsl_engine.base.columns import Mask
from rsl_engine.base.errors import InputError
from rsl_engine.base.words import tr
from rsl_engine.history.logs.columns import CODE_FIELDS, distinct_texts
from rsl_engine.tables.cells.series_text import cell_texts
from rsl_engine.tables.reader import Table

_FAULT_WORDS = "fault|defect|failure|неиспр|дефект|отказ"
_FURTHER = r"extra|additional|other|second\w*|third|доп\w*|втор\w*|трет\w*"
_CODE_HEADER = re.compile(
    rf"{_FAULT_WORDS}|^column_\d+$|^(?:{_FURTHER}|[\W\d_])*(?:codes?|коды?)(?:{_FURTHER}|[\W\d_])*$", re.I
)
"""Such as `defect`, `code 10` or none at all, as under a merged header; but not `depot code`."""
_DISTINCTIVE = 3
"""A shorter code turns up by chance in any column of numbers."""
_SAMPLE = 2000


def read_codes(codes: Iterable[str | int] | str | int) -> list[str]:
    text = str(codes) if isinstance(codes, str | int) else " ".join(map(str, codes))
    wanted: list[str] = _code_lists(pl.Series([text]))[0].unique().sort().to_list()
    if not wanted:
        raise InputError(tr("no fault code is given. Name those that count as a failure, as in --codes 205."))
    return wanted


def _code_lists(texts: pl.Series) -> pl.Series:
    """Codes without case, leading zeros or a spreadsheet's `.0`, in Latin where Cyrillic looks the same."""
    texts = texts.str.to_uppercase().str.replace_many(list("АВЕКМНОРСТУХ"), list("ABEKMHOPCTYX"))
    codes = texts.str.replace_all(r"\.0\b", "").str.extract_all(r"\w+(?:\.\w+)*")
    return codes.list.eval(pl.element().str.replace(r"^0+(\w)", "${1}"))


class FaultCodes:
    """The code columns of a log. Each distinct cell is read once."""

    def __init__(self, log: Table, wanted: Sequence[str]) -> None:
        self._log, self._wanted = log, wanted
        self._columns = [distinct_texts(log.columns[n].series()) for n in CODE_FIELDS if n in log.headers]
        self._seen: set[str] = set()
        self.found: Mask = np.zeros(log.frame.height, bool)
        """The rows that have a wanted code."""
        self.twice: Mask = self.found.copy()
        """Those that have one in two columns."""
        for texts, index in self._columns:
            codes = _code_lists(texts)
            self._seen.update(codes.explode().drop_nulls().unique())
            hits = codes.list.eval(pl.element().is_in(wanted)).list.any().to_numpy()[index]
            self.twice |= hits & self.found
            self.found |= hits

    def unseen(self) -> list[str]:
        """The wanted codes that no row has."""
        return [code for code in self._wanted if code not in self._seen]

    def strays(self) -> Mask:
        """Other rows with a wanted code: in a further column, in a note, or in the 205.54 of `205,540`."""
        log, strays = self._log, np.zeros(len(self.found), bool)
        distinctive = [code for code in self._wanted if len(code) >= _DISTINCTIVE]
        named = "|".join(rf"(?:code|код\w*)\W*0*{pl.escape_regex(code)}\b" for code in self._wanted)
        for texts, index in self._columns:
            strays |= _holds(texts, [named, *_anywhere(distinctive)])[index]
        for series in log.frame:
            if series.name not in log.headers.values():
                texts = cell_texts(series)
                if _CODE_HEADER.search(series.name) or self._has_like_codes(texts):
                    strays |= _holds(texts, _anywhere(self._wanted))
                elif series.dtype == pl.String:
                    strays |= _holds(texts, [named])
        return strays & ~self.found

    def _has_like_codes(self, texts: pl.Series) -> bool:
        """Most of its cells are codes that the log's own columns of codes hold too."""
        codes = _code_lists(texts.drop_nulls().head(_SAMPLE)).explode().drop_nulls().unique().to_list()
        shared = [code for code in codes if code in self._seen and len(code) >= _DISTINCTIVE]
        return len(shared) >= 3 and 2 * len(shared) > len(codes)


def _anywhere(codes: Sequence[str]) -> list[str]:
    forms = [rf"(?:^|[^0-9])0*{pl.escape_regex(code)}(?:$|[^0-9])" for code in codes]
    return forms + [rf"[0-9][.,]{pl.escape_regex(code.rstrip('0'))}$" for code in codes if code.endswith("0")]


def _holds(texts: pl.Series, forms: Sequence[str]) -> Mask:
    return texts.str.contains(f"(?i){'|'.join(forms)}").fill_null(False).to_numpy()
