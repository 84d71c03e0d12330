"""Test plans: the survivors that a list of failure times leaves unsaid."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from rsl_engine.plugin import Array, Data, InputError, OptionError, Words
from rsl_lifetime.data.reading import Lives, Outcomes, has_status, read_lives, read_outcomes
from rsl_lifetime.data.sample import Sample, Tally
from rsl_lifetime.locale import tr

PlanName = Literal["NUN", "NUT", "NUr", "NUz", "NRT", "NRr"]

_FIRST_PARTS = tr(
    "With no column `position`, each failure is taken to be of a part that was there from the start."
)


@dataclass(frozen=True)
class Plan:
    """`size` parts are watched until `end`, or until the last failure listed."""

    name: PlanName
    size: int | None
    end: float | None

    def __post_init__(self) -> None:
        if self.size is None and self.name not in ("NUN", "NUz"):
            raise OptionError(
                f"the plan {self.name} needs `N`", ("plan",), "Give the number of parts on test."
            )
        if self.end is None and self.name.endswith("T"):
            raise OptionError(f"the plan {self.name} needs `T`", ("plan",), "Give the length of the test.")
        if self.end is not None and not self.name.endswith("T"):
            raise OptionError(f"the plan {self.name} has no `T`", ("T",), "Leave it out, or use NUT or NRT.")

    @property
    def replaces(self) -> bool:
        return self.name.startswith("NR")

    def lives(self, data: Data, failure_code: int, *, by_mode: bool, ageless: bool) -> Lives:
        """`ageless` says that the law has no ageing, so that only the total time on test matters."""
        if self.name == "NUz" or has_status(data):
            outcomes = read_outcomes(data, failure_code)
        else:
            outcomes = Outcomes(np.ones(len(data), bool), np.zeros(len(data), bool))
        listed = read_lives(data, outcomes, by_mode=by_mode)
        if self.name != "NUz":
            cause = f"under the plan {self.name} the rows are failures only. Remove this row, or the plan"
            data.refuse(outcomes.censored, cause)
        if self.size is None or self.name in ("NUN", "NUz"):
            if self.size not in (None, listed.units):
                raise InputError(
                    f"N is {self.size}, but the data hold {listed.units} parts. List every part."
                )
            return listed
        if len(listed.sample.entered.times):
            raise InputError(
                f"under the plan {self.name} every part starts new. Remove `entry`, or the plan."
            )
        end = self.end or listed.sample.oldest
        last = np.fmax(data["time"], data["time_upper"]) if "time_upper" in data else data["time"]
        data.refuse((last > end) & (data["count"] > 0), f"this failure is after the test's end, T = {end:g}")
        if self.replaces:
            data.refuse(~outcomes.failed, f"the plan {self.name} needs the exact time of each failure")
            return _with_replacement(data, self.size, end, listed.warnings, by_mode=by_mode, ageless=ageless)
        if listed.units > self.size:
            raise InputError(f"N is {self.size}, but the data hold {listed.units} failures. Mend N.")
        return _with_survivors(listed, np.array([end]), np.array([float(self.size - listed.units)]))


def _with_survivors(lives: Lives, ages: Array, counts: Array) -> Lives:
    seen = (ages > 0) & (counts > 0)

    def extended(sample: Sample) -> Sample:
        return replace(sample, censored=sample.censored.joined(Tally(ages[seen], counts[seen])))

    modes = {name: extended(sample) for name, sample in lives.modes.items()}
    return Lives(extended(lives.sample), lives.units + round(counts.sum()), lives.warnings, modes)


def _with_replacement(
    data: Data, size: int, end: float, warnings: tuple[Words, ...], *, by_mode: bool, ageless: bool
) -> Lives:
    """Times are on the test's clock; a part's age runs from the failure before it in the same position."""
    data = data.take(np.repeat(np.arange(len(data)), data["count"].astype(np.intp)))
    data = data.take(np.argsort(data["time"], kind="stable"))
    if "position" in data:
        data.refuse(~data["position"].astype(bool), "position is missing")
        positions = np.unique(data["position"], return_inverse=True)[1]
    elif ageless or len(data) <= size / 10:
        positions, warnings = np.arange(len(data)) % size, (*warnings, _FIRST_PARTS)
    else:
        raise InputError(
            f"with {len(data)} failures in {size} positions, some are likely of replacements, whose ages are "
            "unknown. Add a column `position`, or fit the exponential law, which needs no ages."
        )
    renewed, ages = np.zeros(positions.max(initial=-1) + 1), np.empty(len(data))
    if len(renewed) > size:
        raise InputError(f"N is {size}, but the data name {len(renewed)} positions. Mend N.")
    for row, (position, moment) in enumerate(zip(positions, data["time"], strict=True)):
        ages[row], renewed[position] = moment - renewed[position], moment
    data.refuse(ages == 0, "two failures in one position at one time. Mend the position or the time")
    aged = replace(data, columns={**data.columns, "time": ages, "count": np.ones(len(data))})
    outcomes = Outcomes(np.ones(len(data), bool), np.zeros(len(data), bool), warnings=warnings)
    counts = np.append(np.ones(len(renewed)), size - len(renewed))
    return _with_survivors(read_lives(aged, outcomes, by_mode=by_mode), np.append(end - renewed, end), counts)
