import pytest

from invented_fleets import invented_fleet
from rsl_engine import ReadOptions, lifetimes


@pytest.fixture(scope="session")
def dated():
    """Dated life data of an invented fleet, watched from 2010 to 2022."""

    def dated(seed, after="repaired", **fleet):
        options = {"since": "2010-01-01", "as_of": "2022-12-31", "unit": "years", "keep": ["plant"]}
        return lifetimes(*invented_fleet(seed, after=after, **fleet), after_failure=after, **options).table

    return dated


@pytest.fixture(scope="session")
def water_mains(public_data):
    def lives(**options):
        return lifetimes(
            public_data / "fleets" / "water_main_breaks.csv",
            public_data / "fleets" / "water_mains.csv",
            read=ReadOptions(columns={"asset": "pipe", "built": "installed"}),
            as_of="2022-12-31",
            unit="years",
            **options,
        )

    return lives
