"""What to say of a unit that is not known.

The nearest name is no safe guess here: `mbar` is nearest to `bar`, and `ppb` to `ppm`. Whoever took that hint
would have a limit that is a thousand times out.
"""

from collections.abc import Mapping
from difflib import get_close_matches

from rsl_engine.base.errors import as_text
from rsl_engine.base.named_units import NamedUnit
from rsl_engine.base.words import Words, tr

_OWN = tr("A policy adds a unit of its own under `units`, and a plugin by `rsl_units`.")


def suggest_unit(word: str, units: Mapping[str, NamedUnit]) -> str:
    """Like `suggest`, but it names a unit only if `word` is another spelling of it or a slip in typing it."""
    if meant := _written_otherwise(word, units) or _mistyped(word, units):
        return as_text(tr("Did you mean `{name}`?").format(name=meant))
    return as_text(Words(" ").join([tr("Choose from: {names}.").format(names=", ".join(units)), _OWN]))


def _written_otherwise(word: str, units: Mapping[str, NamedUnit]) -> str | None:
    """As `мм` or `KM`. The case of a first `m` is kept, since it tells milli from mega."""

    def key(text: str) -> str:
        return text[:1] + text[1:].lower() if text[:1] in "mMмМ" else text.lower()

    # The words of a unit are listed in lower case, so they cannot tell which of the two is meant.
    found = [
        name
        for name, unit in units.items()
        if key(word) in map(key, (name, *unit.spellings)) or word in unit.words
    ]
    return found[0] if len(found) == 1 else None


def _mistyped(word: str, units: Mapping[str, NamedUnit]) -> str | None:
    """As `monts`. A prefix, and what stands on either side of a `_`, may be a scale, so they must agree."""
    names = [
        name
        for name in units
        if len(name) > 4
        and name[:2] == word[:2]
        and "_" not in name + word
        and abs(len(name) - len(word)) < 2
    ]
    return next(iter(get_close_matches(word, names, n=1, cutoff=0.8)), None)
