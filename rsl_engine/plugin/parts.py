"""The contract of a part type: the schema of a record."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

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
class PartType:
    """Fields, checks and values that a policy takes with `part: NAME`, and may redefine by name.

    Attributes:
        name: What policies call it.
        fields: The columns of a record, by name.
        checks: What must hold of them.
        values: What is derived from them, by name.
    """

    name: str
    fields: Mapping[str, Field]
    checks: Sequence[Check] = ()
    values: Mapping[str, Value] = field(default_factory=dict)
