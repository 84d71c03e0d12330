"""Railway part types, and the shipped policies that use them."""

from importlib.resources import files
from pathlib import Path
from typing import Any

from rsl_engine.plugin import DecisionFunction, PartType, hook
from rsl_railway.car_number import valid_car_number
from rsl_railway.passenger_car import PASSENGER_CAR
from rsl_railway.relay import RELAY
from rsl_railway.side_frame import SIDE_FRAME
from rsl_railway.wheelset import WHEELSET

# These names are newer than the first release, so a user's plugin may have one already. It then keeps it.
_YIELDING = {("policy", "air-distributor"), ("policy", "bogie"), ("policy", "wheelset-repair")}


@hook
def rsl_part_types() -> list[PartType]:
    return [RELAY, SIDE_FRAME, PASSENGER_CAR, WHEELSET]


@hook
def rsl_decisions() -> list[DecisionFunction[..., Any]]:
    return [valid_car_number]


@hook
def rsl_policies() -> list[Path]:
    return sorted(policy.parent for policy in Path(str(files("rsl_railway.policies"))).glob("*/policy.yaml"))
