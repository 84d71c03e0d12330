"""The contract of a function that policies call."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Generic, ParamSpec, TypeVar, get_args, get_type_hints

from rsl_engine.base.columns import Array, Kind, Mask, Values
from rsl_engine.base.errors import PluginError
from rsl_engine.base.units import parse_unit
from rsl_engine.base.words import Words, as_words
from rsl_engine.plugin.models import Exhibit, Model
from rsl_engine.plugin.readings import History

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Measure:
    """The type, unit and range of an argument or result, for use in `Annotated`.

    Attributes:
        kind: The type. A "number" arrives as floats, a "bool" as booleans, a "text" as an object array of
            `str`, and a "date" as floats: days since 1970-01-01. A result is given back in the same form.
        min, max: The range. A row outside it is unknown, and never reaches the function.
    """

    kind: Kind = "number"
    unit: str | Callable[[Model], str | None] | None = None
    """A fixed unit, or a way to get it from the function's first model. None is a bare number."""
    min: float = -math.inf
    max: float = math.inf
    exclusive: bool = False
    """`min` and `max` themselves are out of range."""
    constant: bool = False
    """It must be the same for every part, and arrives as a plain `float`, `str` or `bool`."""
    broadcast: bool = True
    """If False, a value that the policy fixes for every part arrives plain, not repeated in an array."""


Number = Annotated[Array, Measure()]
Age = Annotated[Array, Measure(unit=lambda model: model.unit, min=0)]
"""An age or a span, in the model's unit."""
Rate = Annotated[Array, Measure(unit=lambda model: str(parse_unit(model.unit) ** -1), min=0)]
Probability = Annotated[Array, Measure(min=0, max=1, exclusive=True)]
Flag = Annotated[Mask, Measure("bool")]
Text = Annotated[Values, Measure("text")]


@dataclass(frozen=True)
class Answer:
    """A result with notes on some rows. Where the result is unknown, the note is given as the cause.

    Unknown is NaN for a number and None for text. Infinity is a known answer: "no limit". A row gets the
    first note that covers it.

    Attributes:
        values: The result for each row.
        notes: Pairs of a mask of rows and what to say of them.
    """

    values: Values
    notes: Sequence[tuple[Mask, Words]] = ()


@dataclass(frozen=True)
class Parameter:
    name: str
    measure: Measure | None
    """None for a model."""
    required: bool
    positional: bool


@dataclass(frozen=True)
class DecisionFunction(Generic[Arguments, Result]):
    """An array function with its types and its formula. Made by `decision`; callable as before.

    Attributes:
        name: What policies call it.
        function: The Python function.
        parameters: Its arguments, each with its `Measure`.
        returns, formula, check, explain, example, by_row: As they were given to `decision`.
        takes_history: It has the argument `history`, which is not among `parameters`: see `History`.
    """

    name: str
    function: Callable[Arguments, Result]
    parameters: tuple[Parameter, ...]
    keywords: Measure | None
    """The type of its `**keywords`, if it takes any."""
    returns: Measure
    formula: Words
    check: Callable[..., None] | None
    explain: Callable[..., Sequence[Exhibit]] | None
    example: Mapping[str, Any]
    by_row: bool = False
    takes_history: bool = False

    def __call__(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        return self.function(*args, **kwargs)

    @property
    def signature(self) -> str:
        """As a policy writes it, with optional arguments in brackets."""
        names = [p.name if p.required else f"[{p.name}]" for p in self.parameters]
        return f"{self.name}({', '.join(names + ['[NAME=...]'] * bool(self.keywords))})"


def decision(
    *,
    returns: Any,
    formula: str | Words,
    check: Callable[..., None] | None = None,
    explain: Callable[..., Sequence[Exhibit]] | None = None,
    example: Mapping[str, Any] | None = None,
    by_row: bool = False,
) -> Callable[[Callable[Arguments, Result]], DecisionFunction[Arguments, Result]]:
    """Declare a function that policies can call, by its Python name.

    Annotate each argument as `Model`, as `Age`, `Rate`, `Probability`, `Number`, `Flag` or `Text`, or as
    `Annotated[..., Measure(...)]`; `returns` is one of the same. The engine converts units, splits the batch
    by cohort, and passes only the rows whose arguments are all known and in range, as read-only arrays of
    one length. The function returns an array of that length, or an `Answer`.

    `formula` says in words how the result is computed, for the trace. `check` runs when a policy loads and
    may raise `OptionError`, with an argument's name as the path: it gets by keyword each argument that the
    policy wrote, as a model, a plain constant, or None where it varies by part. `explain` gets the same
    arguments as the function, for one row, and returns tables for that part's explanation. `example` gives
    the conformance suite a value for any argument that it cannot make up from its type and range.

    Under a model with covariates the function is called once for each distinct law, with that part's own
    model. `by_row` promises that it gives the law's methods only arrays with an element for each row, in
    order: it is then called once, with a law that differs from row to row.

    >>> from typing import Annotated
    >>> from rsl_engine import Engine
    >>> from rsl_engine.plugin import hook
    >>> Day = Annotated[Array, Measure("date")]
    >>> @decision(returns=Day, formula="a week after the day")
    ... def week_after(day: Day) -> Array:
    ...     return day + 7
    >>> class Calendar:
    ...     @hook
    ...     def rsl_decisions(self):
    ...         return [week_after]
    >>> from datetime import date
    >>> Engine([Calendar()]).call("week_after", date(2026, 1, 1))
    datetime.date(2026, 1, 8)
    """

    def declare(function: Callable[Arguments, Result]) -> DecisionFunction[Arguments, Result]:
        name, hints = function.__name__, get_type_hints(function, include_extras=True)
        parameters, keywords, takes_history = [], None, hints.get("history") == History | None
        for p in inspect.signature(function).parameters.values():
            hint = hints.get(p.name)
            if p.name == "history" and takes_history:
                continue
            measure = None if hint is Model else _measure(hint, f"argument `{p.name}` of `{name}`")
            if p.kind is p.VAR_KEYWORD:
                keywords = measure
            else:
                parameters.append(Parameter(p.name, measure, p.default is p.empty, p.kind != p.KEYWORD_ONLY))
        result = _measure(returns, f"the result of `{name}`")
        measures = [result, keywords, *(p.measure for p in parameters)]
        if any(m and callable(m.unit) for m in measures) and all(p.measure for p in parameters):
            raise PluginError(f"`{name}` uses a model's unit but takes no `Model`")
        return DecisionFunction(
            name,
            function,
            tuple(parameters),
            keywords,
            result,
            as_words(formula),
            check,
            explain,
            example or {},
            by_row,
            takes_history,
        )

    return declare


def _measure(hint: Any, what: str) -> Measure:
    pending = [hint]
    while pending:
        part = pending.pop()
        if isinstance(part, Measure):
            return part
        pending += get_args(part)
    raise PluginError(f"{what} needs a type such as Model, Age, Probability or Number")
