"""A policy that has been checked and compiled, ready to decide."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from rsl_engine.base.dates import read_as_of
from rsl_engine.base.errors import InputError, suggest
from rsl_engine.base.fields import Field
from rsl_engine.base.languages import check_language
from rsl_engine.base.units import Quantity
from rsl_engine.models.cohorts import LifeModel
from rsl_engine.plugin.registry import Registry
from rsl_engine.policy.checking.checkup import Checkup, check_policy
from rsl_engine.policy.decision import Decision
from rsl_engine.policy.loading.loader import compile_policy, restore_policy
from rsl_engine.policy.running.evaluator import Evaluator
from rsl_engine.policy.schedule import Schedule, inspection_schedule
from rsl_engine.tables.cells.cell_reader import read_record
from rsl_engine.tables.options import ReadOptions

if TYPE_CHECKING:
    from rsl_engine.history.backtests.results import Backtest
    from rsl_engine.policy.checking.diff import Diff
    from rsl_engine.policy.running.run import Run
    from rsl_engine.policy.running.streaming import Recorder, Summary


class Policy:
    """Made by `Engine.load_policy`. It never changes, so threads can share it, and it can be pickled.

    Wherever a method takes `as_of`, the default is today. `parts` is a path, records, or a polars, pandas or
    Arrow table.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, compiled = evaluator, evaluator.compiled
        self.name: str = compiled.name
        self.path: Path = Path(evaluator.source.file)
        self.hash: str = compiled.hash
        """SHA-256 of the policy's text."""
        self.verdicts: tuple[str, ...] = compiled.verdicts
        self.fields: Mapping[str, Field] = MappingProxyType(compiled.fields)
        self.models: Mapping[str, LifeModel] = MappingProxyType(evaluator.models)
        self.warnings: tuple[str, ...] = tuple(map(str, compiled.understatements))
        """One for each model that understated the risk in its back-test."""

    def __repr__(self) -> str:
        return f"Policy({self.name!r}, {self.hash[:6]})"

    def __reduce__(self) -> tuple[Any, ...]:
        evaluator, source = self._evaluator, self._evaluator.source
        return _unpickle, (
            evaluator.registry,
            source.text,
            source.file,
            source.overrides,
            evaluator.model_files,
        )

    def with_parameters(self, parameters: Mapping[str, Any]) -> "Policy":
        """The same policy with some parameters overridden. Its models are not fitted again."""
        source = self._evaluator.source
        changed = replace(source, overrides={**source.overrides, **parameters})
        return Policy(compile_policy(changed, self._evaluator.registry))

    def decide(self, record: Mapping[str, Any], *, as_of: date | str | None = None) -> Decision:
        """Decide on one part. An absent key is a missing value."""
        if type(record) is not dict and not isinstance(record, Mapping):
            if type(record).__name__ == "Series" and hasattr(record, "to_dict"):
                return self.decide(record.to_dict(), as_of=as_of)
            raise InputError(f"a record maps fields to values, but this is a {type(record).__name__}")
        evaluator = self._evaluator
        return Decision(
            evaluator.evaluate(read_record(record, evaluator.compiled.fields), 1, read_as_of(as_of)), 0
        )

    def evaluate(
        self,
        parts: Any,
        *,
        as_of: date | str | None = None,
        read: ReadOptions | None = None,
        lang: str = "en",
    ) -> "Run":
        """Decide on a batch, in memory. `lang` is the language of the table's reasons."""
        from rsl_engine.policy.running.run import Run
        from rsl_engine.tables.reader import read_table

        evaluator, day, lang = self._evaluator, read_as_of(as_of), check_language(lang)
        table = read_table(parts, evaluator.compiled.fields, evaluator.required, read)
        evaluation = evaluator.evaluate(table.columns, table.frame.height, day)
        return Run(evaluation, table, [*evaluator.paths, *table.paths], lang)

    def evaluate_file(
        self,
        parts: Any,
        out: str | os.PathLike[str] | None = None,
        *,
        as_of: date | str | None = None,
        read: ReadOptions | None = None,
        lang: str = "en",
        style: str | None = None,
        ledger: "Recorder | None" = None,
        progress: Callable[[float], object] | None = None,
    ) -> "Summary":
        """Decide on a source of any size in batches, and write the verdicts to `out`.

        With a `ledger`, the file appears only once the run is recorded. `progress` gets the share done.
        """
        from rsl_engine.policy.running.streaming import stream

        path, day = None if out is None else Path(out), read_as_of(as_of)
        return stream(self._evaluator, parts, path, day, read, check_language(lang), style, ledger, progress)

    def diff(
        self,
        new: "Policy",
        parts: Any,
        *,
        as_of: date | str | None = None,
        read: ReadOptions | None = None,
        lang: str = "en",
    ) -> "Diff":
        """The parts whose verdict under `new` differs from their verdict under this policy."""
        from rsl_engine.policy.checking.diff import compare_runs, rereadable

        parts, day = rereadable(parts), read_as_of(as_of)
        return compare_runs(
            *(policy.evaluate(parts, as_of=day, read=read, lang=lang) for policy in (self, new))
        )

    def check(
        self, parts: Any = None, *, as_of: date | str | None = None, read: ReadOptions | None = None
    ) -> Checkup:
        """Run the policy's `tests`, and find what is untested or unused; with `parts`, idle rules too."""
        run = None if parts is None else self.evaluate(parts, as_of=as_of, read=read)
        return check_policy(self._evaluator, None if run is None else run._evaluation)

    def backtest(
        self,
        data: Any,
        *,
        model: str,
        cuts: Sequence[date | str] | date | str,
        horizon: str,
        fields: Mapping[str, Any] | None = None,
        groups: Sequence[str] = (),
        read: ReadOptions | None = None,
    ) -> "Backtest":
        """Back-test one of its models, and show what became of each verdict's parts after each cut.

        Args:
            data: Dated life data: a path, records or a frame. The model is fitted to them up to each cut.
            model: The policy's name for the model.
            cuts: One day or several, on each of which the policy decides on the parts then in service.
            horizon: How far past each cut to look, as "6 months".
            fields: A value for each field that the data lack, the same for every part.
            groups: Columns of the data to compare by, beside risk, age and history.
            read: How to read the data. Its `columns` may give a policy's field `asset`, `started` or `age`.
        """
        from rsl_engine.policy.checking.backtesting import backtest_policy

        return backtest_policy(self._evaluator, data, model, cuts, horizon, fields or {}, groups, read)

    def schedule(
        self,
        model: str,
        age: float | str,
        gamma: float,
        *,
        steps: int = 10,
        cohort: Mapping[str, object] | None = None,
    ) -> Schedule:
        """The ages at which deep inspections are due. A bare number for `age` is in the model's unit."""
        if model not in self.models:
            raise InputError(f"the policy has no model `{model}`. {suggest(model, self.models)}")
        chosen = self.models[model].cohort(**(cohort or {})).single()
        with self._evaluator.registry.blaming("law", chosen.law.name):
            return inspection_schedule(chosen, Quantity.parse(age).to(chosen.unit), gamma, steps)


def _unpickle(registry: Registry, *stored: Any) -> Policy:
    return Policy(restore_policy(registry, *stored))
