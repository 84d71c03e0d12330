"""All parts in these tests are invented."""

from datetime import date

import pytest

from rsl_engine.base.columns import to_plain
from rsl_engine.base.fields import Field
from rsl_engine.tables.cells.column import Fault
from rsl_engine.tables.options import ReadOptions
from rsl_engine.tables.reader import read_table


@pytest.fixture(scope="session")
def fields():
    return {
        "serial": Field(type="text", id=True, aliases=("Номер детали",)),
        "built": Field(type="date", aliases=("Дата изготовления",)),
        "passed": Field(type="bool", aliases=("Контроль",)),
        "run": Field(type="number", unit="km", min=0, aliases=("Пробег",)),
    }


@pytest.fixture(scope="session")
def parts():
    """What each form of the usual table must read as."""
    return {
        "serial": ["0205", "0377", "12345678901234567890"],
        "built": [date(2005, 5, 20), date(2019, 3, 1), date(1998, 12, 4)],
        "passed": [True, False, True],
        "run": [1250.5, 24.0, 160000.0],
    }


@pytest.fixture(scope="session")
def plain():
    """Columns as Python values, with its fault in place of each cell that gave none."""

    def plain(columns, fields):
        return {
            name: [
                column.fault(row)
                if column.fault(row) > Fault.DEFAULTED
                else to_plain(value, fields[name].kind)
                for row, value in enumerate(column.values)
            ]
            for name, column in columns.items()
        }

    return plain


@pytest.fixture
def read(fields, plain):
    def read(source, fields=fields, required=None, **options):
        table = read_table(source, fields, required, ReadOptions(**options))
        return plain(table.columns, table.fields)

    return read
