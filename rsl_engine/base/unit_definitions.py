"""The units that a policy or a plugin adds."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from re import findall

from rsl_engine.base.errors import OptionError
from rsl_engine.base.named_units import FIRST_UNITS, NamedUnit
from rsl_engine.base.units import SHIPPED, Quantity, UnitError, UnitRegistry, own_kind, parse_unit, using
from rsl_engine.base.words import Words, tr

_BAD_NAME = tr("`{name}` cannot be the name of a new unit")
_NAME_HINT = tr("Use letters, digits and `_`, and no unit of the engine's own such as `km`.")
_CYCLE = tr("the unit `{name}` is defined by itself, or by one that is")
_BAD_SIZE = tr(
    "`{text}` cannot define a unit. Give an amount above 0 of another unit that is not a temperature"
)
_TAKEN = {word for name, unit in FIRST_UNITS.items() for word in (name, *unit.spellings)}


@dataclass(frozen=True)
class UnitDefinition:
    """A unit that the engine lacks, such as a currency or flight hours.

    Attributes:
        name: What policies call it.
        equals: One of it in other units, as "1000 RUB". Without this it is a kind of its own, and converts
            to nothing else.
        title: How it reads after a number. Headers and cells may write it so too.
        aliases: Other ways in which headers and cells write it.
    """

    name: str
    equals: str | None = None
    title: Words | None = None
    aliases: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "aliases", tuple(self.aliases))


def unit_registry(definitions: Iterable[UnitDefinition], *, lenient: bool = False) -> UnitRegistry:
    """Of two with one name the later counts. Raises `OptionError`, whose path is the name at fault."""
    return _registry(tuple({definition.name: definition for definition in definitions}.values()), lenient)


@lru_cache(maxsize=64)
def _registry(definitions: tuple[UnitDefinition, ...], lenient: bool) -> UnitRegistry:
    own: dict[str, NamedUnit] = {}
    pending = {definition.name: definition for definition in definitions}
    while pending:
        ready = [d for d in pending.values() if not pending.keys() & findall(r"[^\W\d]\w*", d.equals or "")]
        if not ready:
            raise OptionError(_CYCLE.format(name=min(pending)), (min(pending),))
        with using(UnitRegistry(dict(own))):
            own |= {definition.name: _named(pending.pop(definition.name)) for definition in ready}
    return UnitRegistry(own, lenient=lenient) if own or lenient else SHIPPED


def _named(definition: UnitDefinition) -> NamedUnit:
    name = definition.name
    if not name.isidentifier() or name in _TAKEN:
        raise OptionError(_BAD_NAME.format(name=name), (name,), _NAME_HINT)
    unit = replace(own_kind(name), label=definition.title or Words(name), words=definition.aliases)
    if definition.equals is None:
        return unit
    try:
        amount = Quantity.parse(definition.equals)
    except UnitError as error:
        raise OptionError(error.words, (name, "is")) from None
    other = parse_unit(amount.unit)
    dimension, size = other.measure()
    size *= Fraction(repr(amount.value))
    if not other or not 1e-30 < size < 1e30 or (other.single and other.single.zero is not None):
        raise OptionError(_BAD_SIZE.format(text=definition.equals), (name, "is"))
    is_calendar = bool(other.single and other.single.is_calendar)
    return replace(unit, dimension=dimension, size=size, is_calendar=is_calendar)
