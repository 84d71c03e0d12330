"""The posterior of a law with one or two free parameters, by quadrature on a fixed grid.

A prior is uniform between its limits. A parameter without one is flat in its coordinate, which for a positive
parameter is its logarithm.
"""

import math
from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from rsl_engine.plugin import Array, Distribution, FitError
from rsl_lifetime.fitting.likelihood import LikelihoodFunction
from rsl_lifetime.locale import tr

Priors = Mapping[str, tuple[float, float]]

PROBITS = np.linspace(-4.5, 4.5, 19)
"""The standard normal points at whose probabilities the scale is taken, for each shape."""
_SHAPES, _SCAN, _FINE = 40, 17, 49
_DROP = 16.0
"""Where the density has fallen by so much in its logarithm, the posterior is taken to end."""
_REACH = 600
"""So many of its steps from its first guess, a parameter without a prior must have reached that end."""

_IMPROPER = tr(
    "with these priors the data do not bound `{name}`. Give it a prior too: prior_{name}=LOW..HIGH."
)
_IMPOSSIBLE = tr(
    "these data are impossible under every law that the priors allow. Check their limits and units."
)


class Posterior:
    """The first coordinate is called the scale here, and any second the shape. Raises `FitError`."""

    def __init__(self, likelihood: LikelihoodFunction, priors: Priors) -> None:
        self._likelihood, self._priors, self._axes = likelihood, priors, likelihood.space.axes
        starts = likelihood.space.starts(likelihood.sample.oldest)
        self._guess = starts[np.argmax(np.nan_to_num([likelihood(each) for each in starts], nan=-np.inf))]
        self._shapes: list[tuple[float, ...]] = [()]
        nodes, weights = np.polynomial.legendre.leggauss(_SHAPES)
        if len(self._axes) == 2:
            self._ends = self._extent(1, lambda x: self._scales((x,))[0])
            self._shapes = [(x,) for x in np.interp(nodes, (-1, 1), self._ends).tolist()]
        self._slices = [self._scales(shape) for shape in self._shapes]
        log_masses = np.array([mass for mass, _ in self._slices])
        if not np.isfinite(log_masses).any():
            raise FitError(_IMPOSSIBLE)
        self._heights = np.exp(log_masses - log_masses.max())
        masses = self._heights * (weights if len(self._axes) == 2 else 1.0)
        self.weights: Array = masses[masses > 0] / masses.sum()
        """Of each row of `laws`."""

    @cached_property
    def laws(self) -> list[list[Distribution]]:
        """A row for each shape, with a law for each of `PROBITS`."""
        rows = zip(self._shapes, self._slices, self._heights, strict=True)
        return [[self._law(x, shape) for x in scales] for shape, (_, scales), height in rows if height > 0]

    def median_law(self) -> Distribution:
        """The median shape, and the median scale for that shape."""
        shape: tuple[float, ...] = ()
        if len(self._axes) == 2:
            nodes, fine = np.polynomial.legendre.leggauss(_SHAPES)[0], np.linspace(-1, 1, 4001)
            below = np.polynomial.Legendre.fit(nodes, self._heights, _SHAPES - 1, (-1, 1)).integ(lbnd=-1)(
                fine
            )
            middle = np.interp(below[-1] / 2, np.maximum.accumulate(below), fine)
            shape = (float(np.interp(middle, (-1, 1), self._ends)),)
        return self._law(self._scales(shape)[1][len(PROBITS) // 2], shape)

    def _law(self, scale: float, shape: tuple[float, ...]) -> Distribution:
        if (law := self._likelihood.space.at(np.array([scale, *shape]))) is None:
            raise FitError(_IMPOSSIBLE)
        return law

    def _log_density(self, point: tuple[float, ...]) -> float:
        value = self._likelihood(np.array(point))
        for axis, x in zip(self._axes, point, strict=True):
            if axis.name in self._priors and not axis.unbounded:
                value += math.log(axis.value(x + 1e-4) - axis.value(x - 1e-4))
        return value if math.isfinite(value) else -math.inf

    def _scales(self, shape: tuple[float, ...]) -> tuple[float, Array]:
        """For one shape: ln of its mass, and the scale's coordinate at each of `PROBITS`."""
        from scipy.interpolate import CubicSpline
        from scipy.special import ndtr

        nodes = np.linspace(
            *self._extent(
                0, lambda x: self._log_density((x, *shape)), strict=not shape or len(self._shapes) > 1
            ),
            _FINE,
        )
        logs = np.array([self._log_density((x, *shape)) for x in nodes.tolist()])
        if (top := logs.max()) == -math.inf:
            return top, nodes[: len(PROBITS)]
        fine = np.linspace(nodes[0], nodes[-1], 2001)
        heights = np.exp(np.minimum(CubicSpline(nodes, np.maximum(logs - top, -4 * _DROP))(fine), 1.0))
        below = np.append(0.0, np.cumsum(heights[1:] + heights[:-1])) * (fine[1] - fine[0]) / 2
        return top + math.log(below[-1]), np.interp(ndtr(PROBITS) * below[-1], below, fine)

    def _extent(
        self, index: int, log_density: Callable[[float], float], *, strict: bool = True
    ) -> tuple[float, float]:
        """The range of one coordinate that holds the posterior, by scans of ever narrower ranges.

        If `strict`, it is a fault for the posterior to reach the end of the first.
        """
        axis = self._axes[index]
        if axis.name in self._priors:
            low, high = map(axis.coordinate, self._priors[axis.name])
        else:
            reach = _REACH * self._likelihood.steps(self._guess)[index, index] / (10 if index else 1)
            low, high = self._guess[index] - reach, self._guess[index] + reach
        first = low, high
        for _ in range(30):
            nodes = np.linspace(low, high, _SCAN)
            logs = np.array([log_density(x) for x in nodes.tolist()])
            held = np.flatnonzero(logs >= logs.max() - _DROP)
            if (
                strict
                and axis.name not in self._priors
                and logs.max() > -math.inf
                and np.isin(nodes[held], first).any()
            ):
                raise FitError(_IMPROPER.format(name=axis.name))
            low, high = nodes[max(held[0] - 1, 0)], nodes[min(held[-1] + 1, _SCAN - 1)]
            if len(held) > _SCAN // 2:
                break
        return float(low), float(high)
