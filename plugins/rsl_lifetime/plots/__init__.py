"""Pictures of a life distribution, after the four figures of Ustich, Ivanov and Mazhidov (2015)."""

from rsl_lifetime.plots.distribution import DISTRIBUTION, PROBABILITY
from rsl_lifetime.plots.effects import EFFECTS
from rsl_lifetime.plots.repaired import MEAN_CUMULATIVE_PLOT
from rsl_lifetime.plots.residual_life import NOMOGRAM, STAIRCASE, SURFACE

PLOTS = NOMOGRAM, PROBABILITY, MEAN_CUMULATIVE_PLOT, EFFECTS, STAIRCASE, SURFACE, DISTRIBUTION
