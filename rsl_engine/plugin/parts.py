"""The contract of a part type: the schema of a record."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from rsl_engine.base.fields import Field
from rsl_engine.base.words import Words


@dataclass(frozen=True)
class Value:
    """A value that a part type derives from its fields.

    Attributes:
        expression: In the policy language.
        unit: The unit to give it in, if not its own.
        title: What people call it.
    """

    expression: str
    unit: str | None = None
    title: Words | None = None


@dataclass(frozen=True)
class Check:
    """Where the expression `holds` is false, `field` is unknown. `problem` ends the sentence "which ..."."""

    field: str
    holds: str
    problem: Words


@dataclass(frozen=True)
class Rule:
    """A rule that every policy of a part type has, ahead of its own.

    Attributes:
        id: Its name, which no rule of the policy may have too.
        when: Its condition, in the policy language.
        verdict: What it gives. The policy must have this verdict.
        because: The reason, in which `{name}` prints a field or a value.
        source: The regulation behind it.
        since, until: The first and the last day on which it is in force.
    """

    id: str
    when: str
    verdict: str
    because: Words | None = None
    source: Words | None = None
    since: date | None = None
    until: date | None = None


@dataclass(frozen=True)
class PartType:
    """Fields, checks, values and rules that a policy takes with `part: NAME`. It may redefine all but rules.

    Attributes:
        name: What policies call it.
        fields: The columns of a record, by name.
        checks: What must hold of them.
        values: What is derived from them, by name.
        rules: What decides on every such part.
    """

    name: str
    fields: Mapping[str, Field]
    checks: Sequence[Check] = ()
    values: Mapping[str, Value] = field(default_factory=dict)
    rules: Sequence[Rule] = ()
