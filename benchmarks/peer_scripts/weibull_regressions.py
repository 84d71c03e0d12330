"""Times each peer's Weibull regression: `weibull_regressions.py DATA.npz`."""

import json
import sys
import time
import warnings

import numpy as np


def lifelines_fit(time, failed, entry, values):
    import pandas as pd
    from lifelines import WeibullAFTFitter

    names, late = [f"x{number}" for number in range(values.shape[1])], {"entry": entry} if entry.any() else {}
    frame = pd.DataFrame(values, columns=names).assign(time=time, failed=failed, **late)
    fit = WeibullAFTFitter().fit(frame, "time", "failed", entry_col="entry" if late else None)
    return fit.params_["lambda_"][names]


def surpyval_fit(time, failed, entry, values):
    from surpyval import WeibullAFT

    window = np.column_stack([entry, np.full(len(time), np.inf)]) if entry.any() else None
    return -np.asarray(WeibullAFT.fit(x=time, Z=values, c=(~failed).astype(int), t=window).params[2:])


def main():
    warnings.simplefilter("ignore")
    data, results = dict(np.load(sys.argv[1])), {}
    for fit in (lifelines_fit, surpyval_fit):
        fit(**{name: column[:500] for name, column in data.items()})
        clock, processor = time.perf_counter(), time.process_time()
        coefficients = [float(value) for value in fit(**data)]
        seconds = min(time.perf_counter() - clock, time.process_time() - processor)
        results[fit.__name__.removesuffix("_fit")] = {"seconds": seconds, "coefficients": coefficients}
    print(json.dumps(results))


main()
