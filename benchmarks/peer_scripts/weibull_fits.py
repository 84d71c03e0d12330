"""Times each peer's right-censored Weibull fit: `weibull_fits.py DATA.npz`, one cohort to a row.

A peer that has fallen behind the best is stopped, and its time for the rest is reckoned in proportion.
"""

import json
import sys
import time
import warnings

import numpy as np


def surpyval_fit(times, failed):
    from surpyval import Weibull

    return Weibull.fit(times, c=(~failed).astype(int)).params


def relife_fit(times, failed):
    from relife.lifetime_models import Weibull

    # Without `entry` it compares every time with every other, and runs out of memory.
    shape, rate = Weibull().fit(times, event=failed, entry=np.zeros_like(times)).get_params()
    return 1 / rate, shape


def reliability_fit(times, failed):
    from reliability.Fitters import Fit_Weibull_2P

    fit = Fit_Weibull_2P(times[failed], times[~failed], show_probability_plot=False, print_results=False)
    return fit.alpha, fit.beta


def lifelines_fit(times, failed):
    from lifelines import WeibullFitter

    fit = WeibullFitter().fit(times, failed)
    return fit.lambda_, fit.rho_


def scipy_fit(times, failed):
    from scipy import stats

    shape, _, scale = stats.weibull_min.fit(stats.CensoredData.right_censored(times, ~failed), floc=0)
    return scale, shape


def stopwatch():
    """The lesser of clock and processor time: neither other load nor extra threads count against a peer."""
    clock, processor = time.perf_counter(), time.process_time()
    return lambda: min(time.perf_counter() - clock, time.process_time() - processor)


def main():
    warnings.simplefilter("ignore")
    data, results, best = dict(np.load(sys.argv[1])), {}, np.inf
    for fit in (relife_fit, surpyval_fit, scipy_fit, lifelines_fit, reliability_fit):
        fit(data["times"][0, :500], data["failed"][0, :500])
        elapsed, params = stopwatch(), []
        for times, failed in zip(data["times"], data["failed"], strict=True):
            params.append([float(value) for value in fit(times, failed)])
            if elapsed() > best:
                break
        seconds = elapsed() * len(data["times"]) / len(params)
        results[fit.__name__.removesuffix("_fit")] = {"seconds": seconds, "params": params}
        best = min(best, seconds)
    print(json.dumps(results))


main()
