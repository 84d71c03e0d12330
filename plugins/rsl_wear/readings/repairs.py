"""Turnings and replacements that a repair log records, placed among the readings."""

import re

import numpy as np

from rsl_engine.plugin import Array, Mask, Text
from rsl_wear.readings.columns import Rows
from rsl_wear.readings.paths import Paths

_RENEWS = re.compile(r"\bturn|re-?profil|replac|renew|обточ|обтач|замен|смен", re.IGNORECASE)
_DENIES = re.compile(r"\b(no|not|without|не|нет|без)\b", re.IGNORECASE)


def renewals(kinds: Text) -> Mask:
    """The kinds of repair that are a turning or a replacement."""
    found = {kind for kind in set(kinds) - {None} if _RENEWS.search(kind) and not _DENIES.search(kind)}
    return np.array([kind in found for kind in kinds], bool)


def place_repairs(paths: Paths, time: Array, part: Rows, when: Array, row: Rows) -> tuple[Mask, Rows]:
    """The readings that begin a new path, and the parts with no reading that is surely after their repair.

    `time` is that of each reading, and the other three describe the repairs. A reading in a repair's own row
    was taken after it. Any other at the same time may be from before or after, and so stands alone.
    """
    moments, rank = np.unique(np.append(time, when), return_inverse=True)
    keys: Rows = np.append(paths.part, part) * len(moments) + rank
    readings, repairs = keys[: len(paths)], keys[len(paths) :]
    first, beyond = np.searchsorted(readings, repairs, "left"), np.searchsorted(readings, repairs, "right")
    rows = max(paths.row.max(), row.max()) + 1
    own_row = np.isin(part * rows + row, paths.part * rows + paths.row)
    begins = np.zeros(len(paths) + 1, bool)
    begins[first] = begins[beyond[~own_row]] = True
    # Of several readings at one time, none is trusted to continue another.
    begins[1:-1] |= np.isin(readings[1:], repairs)
    measured_since = own_row | (np.append(paths.part, -1)[beyond] == part)
    return begins[:-1] & ~paths.begins, np.intersect1d(part[~measured_since], paths.part)
