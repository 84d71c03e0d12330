"""What a system reads from its table is what the numerical fallbacks find from scratch."""

import numpy as np
import pytest

from rsl_engine.plugin import Distribution
from systems.diagrams import given, system

ELEMENTS = {
    "early failures": given("weibull", scale=3, shape=0.4),
    "a narrow law": given("weibull", scale=3, shape=60),
    "a law with an end": given("cosine", mean=2),
    "failures before age 0": given("normal", mean=2, sd=1.5),
    "a heavy tail": given("loglogistic", scale=2, shape=1.3),
    "another unit": given("rayleigh", "months", sigma=30),
}


@pytest.mark.parametrize("joined", ["series", "parallel"])
@pytest.mark.parametrize("element", ELEMENTS.values(), ids=ELEMENTS)
def test_the_table_agrees_with_the_fallbacks_alone_and_in_a_batch(diagram, element, joined):
    law = (
        diagram(top=system(**{joined: ["a", "b"]}), a=element, b=given("gamma", scale=1, shape=3))
        .cohorts[0]
        .model.law
    )
    levels = np.concatenate([np.geomspace(1e-11, 60, 40), [0, np.inf, np.nan]])
    with np.errstate(all="ignore"):
        ages = law.age_at(levels)
        np.testing.assert_allclose(ages, Distribution.age_at(law, levels), rtol=1e-12, atol=1e-13)
        sound, endless = ages[:40], np.full(40, np.inf)
        left = law.time_alive(sound, endless)
        # Just short of the end of a law, a life is only as exact as the last bit of its age.
        np.testing.assert_allclose(left, Distribution.time_alive(law, sound, endless), rtol=1e-9, atol=4e-16)
        for row in range(9, 39, 4):
            assert law.age_at(levels[[row]])[0] == ages[row]
            assert law.time_alive(sound[[row]], endless[:1])[0] == left[row]
