"""The check that dates of building share."""

from rsl_engine.plugin import Check
from rsl_railway.locale import tr


def not_in_the_future(field: str) -> Check:
    return Check(field, f"{field} <= as_of", tr("is after the as-of date"))
