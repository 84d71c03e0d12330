"""The passenger car's formulas, written out apart from the product."""

import mpmath as mp

from expected import reference

GROUPS = reference("passenger_car")["groups"]


def element_survivals(span, ages):
    """By group, each element's chance to last `span` from its group's age; a group not in `ages` is new."""

    def of_group(name, group):
        age = mp.mpf(ages.get(name, 0))
        if group["law"] == "rayleigh":
            return [mp.exp(-span * (2 * age + span) / (2 * sigma**2)) for sigma in group["sigma"]]
        return [mp.exp(-mp.mpf(rate) * span) for rate in group["rate"]]

    return {name: of_group(name, group) for name, group in GROUPS.items()}


def car_works(survivals):
    a, b, c = (mp.fprod(survivals[name]) for name in "ABC")
    return (a * b + a * c + b * c - 2 * a * b * c) * (
        1 - mp.fprod(1 - s for s in survivals["D"] + survivals["E"])
    )


def car_survival(span, **ages):
    return car_works(element_survivals(mp.mpf(span), ages))


def car_residual_life(gamma, **ages):
    return float(mp.findroot(lambda span: car_survival(span, **ages) - gamma, (0, 50), solver="anderson"))
