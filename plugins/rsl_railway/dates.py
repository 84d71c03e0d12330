"""The check that dates of building share."""

from rsl_engine.plugin import Check, Words


def not_in_the_future(field: str) -> Check:
    return Check(field, f"{field} <= as_of", Words("is after the as-of date", "это позже даты расчёта"))
