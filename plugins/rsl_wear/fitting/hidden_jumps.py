"""Jumps too small to stand out of the noise one by one, found by how many there are in the fleet.

Each path is a mixture: a plain line, or a line with one lasting jump of one of some sizes. The rate of each
size is fitted by expectation-maximisation. Left in, such jumps would pass for a spread of the rates of wear.
"""

from dataclasses import dataclass

import numpy as np

from rsl_engine.plugin import Array, Mask
from rsl_wear.fitting.lines import Scatter, step_precisions
from rsl_wear.readings.paths import Paths, steps

_SIZES = np.array([2.0, 3.0, 4.0, 5.5, 7.5, 10.0])
"""In standard deviations of a reading. Smaller jumps are wander."""
_LEAST_GAIN = 10.0
"""In log-likelihood. With less, the fleet is taken to have no such jumps."""
_USUAL_SPREAD, _WIDE_SPREAD, _WIDE_SHARE = 1.0, 5.0, 0.02
"""The sd of rates over their mean. A few parts get a wide one, so that fast wear is not taken for a jump."""
_ROUNDS = 60


@dataclass(frozen=True)
class HiddenJumps:
    sizes: Array
    """Of the drops."""
    counts: Array
    """The expected number of each, with the steps weighted as was asked."""
    lost: Mask
    restored: Mask
    """The first reading after each likely jump, towards the limit and away from it."""
    plain: Array
    """For each reading, the probability that its path has no jump left in it once those are cut."""


def find_hidden_jumps(
    paths: Paths, scatter: Scatter, rate: float, least: float, step_weight: Array
) -> HiddenJumps | None:
    """`rate` is the fleet's mean rate of wear, and `least` the least move that can be a jump."""
    run, rise = steps(paths.usage) * ~paths.begins, steps(paths.wear) * ~paths.begins
    sizes = _SIZES * np.sqrt(scatter.noise**2 + scatter.wander * np.median(run[run > 0]) / 2)
    if not len(sizes := sizes[sizes >= least]):
        return None
    sizes = np.append(sizes, -sizes)
    score, information, log_plain = _jump_scores(paths, scatter, run, rise - rate * run, rate)
    # One scale for each path keeps its likelihood ratios finite.
    reach = np.clip(score / np.maximum(information, 1e-300), sizes.min(), sizes.max())
    top = np.maximum(np.maximum.reduceat(reach * (score - reach * information / 2), paths.first), log_plain)
    plain, offset = np.exp(np.maximum(log_plain - top, -600)), top[paths.path]

    def evidence(size: float) -> Array:
        ratio: Array = run * np.exp(size * (score - size * information / 2) - offset)
        return ratio

    ratios, exposure = np.array([paths.total(evidence(size)) for size in sizes]), run.sum()
    rates = np.full(len(sizes), 0.005 * len(paths.first) / exposure)
    for _ in range(_ROUNDS):
        rates *= (ratios / (plain + np.einsum("k,kp->p", rates, ratios))).sum(axis=1) / exposure
    whole = plain + np.einsum("k,kp->p", rates, ratios)
    if not np.log(whole / plain).sum() - rates.sum() * exposure > _LEAST_GAIN:
        return None

    drop, recovery, counts = np.zeros(len(paths)), np.zeros(len(paths)), []
    for size, size_rate in zip(sizes, rates, strict=True):
        chance = size_rate * evidence(size) / whole[paths.path]
        if size > 0:
            drop += chance
            counts.append((chance * step_weight).sum())
        else:
            recovery += chance
    lost, restored = _likeliest(paths, drop), _likeliest(paths, recovery)
    cut = paths.total((lost | restored).astype(float)) > 0
    kept = np.where(cut, 1.0, plain / whole)[paths.path]
    return HiddenJumps(sizes[sizes > 0], np.array(counts), lost, restored & ~lost, kept)


def _jump_scores(
    paths: Paths, scatter: Scatter, run: Array, excess: Array, rate: float
) -> tuple[Array, Array, Array]:
    """A jump of size j at a step adds j · score - j² · information / 2 to its path's log-likelihood.

    The third result is what each path gains, without a jump, from the few parts whose rates differ widely.
    """
    precision, per_run, per_excess = step_precisions(paths, run, excess, scatter)
    on_rate, pull = paths.total(run * per_run), paths.total(run * per_excess)
    usual, wide = (1 / (on_rate + (spread * rate) ** -2) for spread in (_USUAL_SPREAD, _WIDE_SPREAD))
    log_wide = (pull**2 * (wide - usual) + np.log(wide / usual)) / 2 - np.log(_WIDE_SPREAD / _USUAL_SPREAD)
    return (
        per_excess - per_run * (pull * usual)[paths.path],
        precision - per_run**2 * usual[paths.path],
        np.logaddexp(np.log1p(-_WIDE_SHARE), np.log(_WIDE_SHARE) + log_wide),
    )


def _likeliest(paths: Paths, chance: Array) -> Mask:
    """The likeliest step of each path that more likely has such a jump than not."""
    likeliest: Mask = chance == np.maximum.reduceat(chance, paths.first)[paths.path]
    return likeliest & (paths.total(chance) > 0.5)[paths.path]
