"""All that a plugin imports."""

from rsl_engine.base.columns import Array, Mask, Values
from rsl_engine.base.errors import FitError, InputError, OptionError, suggest
from rsl_engine.base.fields import Field, Phrase, Schema
from rsl_engine.base.unit_definitions import UnitDefinition
from rsl_engine.base.units import Quantity, convert, unit_name
from rsl_engine.base.words import Translator, Words
from rsl_engine.plugin.decisions import (
    Age,
    Answer,
    DecisionFunction,
    Flag,
    Measure,
    Number,
    Probability,
    Rate,
    Text,
    decision,
)
from rsl_engine.plugin.distributions import Distribution, DistributionFamily
from rsl_engine.plugin.estimators import Data, Estimator, Example, FitTask, FollowUp
from rsl_engine.plugin.hooks import hook
from rsl_engine.plugin.models import Covariate, Evidence, Exhibit, Model, PartLaws
from rsl_engine.plugin.parts import Check, PartType, Rule, Value
from rsl_engine.plugin.plots import Call, Mark, Plot, Scene
from rsl_engine.plugin.readings import History, ReadingsLayout
from rsl_engine.plugin.roots import find_roots

__all__ = [
    "Age",
    "Answer",
    "Array",
    "Call",
    "Check",
    "Covariate",
    "Data",
    "DecisionFunction",
    "Distribution",
    "DistributionFamily",
    "Estimator",
    "Evidence",
    "Example",
    "Exhibit",
    "Field",
    "FitError",
    "FitTask",
    "Flag",
    "FollowUp",
    "History",
    "InputError",
    "Mark",
    "Mask",
    "Measure",
    "Model",
    "Number",
    "OptionError",
    "PartLaws",
    "PartType",
    "Phrase",
    "Plot",
    "Probability",
    "Quantity",
    "Rate",
    "ReadingsLayout",
    "Rule",
    "Scene",
    "Schema",
    "Text",
    "Translator",
    "UnitDefinition",
    "Value",
    "Values",
    "Words",
    "convert",
    "decision",
    "find_roots",
    "hook",
    "suggest",
    "unit_name",
]
