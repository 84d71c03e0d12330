"""The joint region of competing modes.

Their likelihoods add, so the allowed drop is shared among them: if mode j takes the part r_j² of it and then
adds at most G_j(r_j) to the hazard, the bound is the greatest Σ G_j(r_j) with Σ r_j² = 1.
"""

from collections.abc import Callable, Sequence
from statistics import NormalDist

import numpy as np
from numpy.polynomial import polynomial

from rsl_engine.plugin import Array, Distribution
from rsl_lifetime.bounds.region import ConfidenceRegion, Functional
from rsl_lifetime.fitting.likelihood import LikelihoodFunction

_RADII = (1 - np.cos(np.linspace(0, np.pi, 5))) / 2
_TO_POWERS = np.linalg.inv(polynomial.polyvander(_RADII, len(_RADII) - 1))
_ITERATIONS = 30


class ModesRegion:
    def __init__(self, modes: Sequence[tuple[LikelihoodFunction, Distribution]], confidence: float) -> None:
        drop = NormalDist().inv_cdf(confidence) ** 2 / 2
        self._laws = [law for _, law in modes]
        self._regions = [
            [ConfidenceRegion.within(*mode, drop * radius**2) for radius in _RADII[1:]] for mode in modes
        ]
        self.margin = 1e-3 + self._regions[0][0].margin

    def _greatest(self, functional: Functional) -> Array:
        """Each step turns the radii towards the gradient, starting from each mode taking the whole drop."""
        values = np.array(
            [
                [functional(law), *(region.greatest(functional) for region in regions)]
                for law, regions in zip(self._laws, self._regions, strict=True)
            ]
        )
        logs = np.log(np.maximum(values, 1e-300))
        powers = sum(_TO_POWERS[:, k, None, None] * logs[:, k] for k in range(len(_RADII)))
        slopes, best = polynomial.polyder(powers), np.zeros(values.shape[-1])
        for start in np.eye(len(values)):
            radii = start[:, None]
            for _ in range(_ITERATIONS):
                added = np.exp(polynomial.polyval(radii, powers, tensor=False))
                best = np.fmax(best, sum(added))
                gradient = np.maximum(
                    added / sum(added) * polynomial.polyval(radii, slopes, tensor=False), 1e-100
                )
                radii = gradient / np.sqrt(sum(gradient * gradient))
        ceiling = sum(values[:, -1])
        return np.asarray(np.where(ceiling < np.inf, np.minimum(best, ceiling), ceiling) * (1 + self.margin))

    def greatest_added(self, age: Array, span: Array) -> Array:
        return self._greatest(lambda law: law.added_hazard(age, span))

    def shortest_span(self, age: Array, added: Array) -> Array:
        return self._invert(ConfidenceRegion.shortest_span, self.greatest_added, age, added)

    def earliest_age(self, level: Array) -> Array:
        return self._invert(
            lambda region, _, share: region.earliest_age(share),
            lambda _, age: self._greatest(lambda law: law.cumulative_hazard(age)),
            level,
            level,
        )

    def _invert(
        self,
        alone: Callable[[ConfidenceRegion, Array, Array], Array],
        together: Callable[[Array, Array], Array],
        age: Array,
        added: Array,
    ) -> Array:
        """The span at which the modes `together` add this hazard; each one `alone` brackets it."""
        from scipy.optimize.elementwise import find_root

        def excess(log_span: Array, start: Array, wanted: Array) -> Array:
            return np.clip(np.log(together(start, np.exp(log_span)) / wanted), -1e3, 1e3)

        low, high = (
            np.min([alone(regions[-1], age, share) for regions in self._regions], axis=0)
            for share in (added / len(self._regions) / 2, 2 * added)
        )
        root = find_root(excess, (np.log(low), np.log(high)), args=(age, added), tolerances={"xatol": 1e-8})
        return np.where(root.success, np.exp(root.x), low)
