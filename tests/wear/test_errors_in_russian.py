"""What is wrong with wear readings, or with the options of their fit, is said in the reader's language."""

import re
from pathlib import Path

import pytest

HEADER = "part,usage,reading\n"
WEARING = HEADER + "".join(
    f"{part},{1000 * step},{90 - step * (1 + part / 10) + step % 2 / 10}\n"
    for part in range(5)
    for step in range(1, 7)
)
TYRE = "nominal=90mm limit=45mm"


@pytest.mark.parametrize(
    ("rows", "estimator", "options", "expected"),
    [
        ("part,usage\na,1\n", "wear_paths", TYRE, "нет столбца `reading`"),
        ("part,reading\na,80\n", "wear_paths", TYRE, "нет столбца `usage`"),
        (HEADER + "a,1000,\n", "wear_paths", TYRE, "ни в одной строке"),
        (HEADER + "a,1000,89\na,2000,88\n", "wear_paths", TYRE, "замеров слишком мало"),
        (WEARING, "wear_paths", "nominal=45mm limit=90mm", "замеры убывают, удаляясь от предела 90 mm"),
        (WEARING, "wear_paths", "nominal=90mm limit=90mm", "`limit` и `nominal` совпадают"),
        (WEARING, "wear_paths", "nominal=90mm limit=4months", "`limit` должно быть в mm"),
        (WEARING, "wear_paths", f"{TYRE} readings=flange", "Заголовки столбцов: part, usage, reading"),
        (WEARING, "wear_by_level", f"{TYRE} width=0", "`width` должно быть больше 0"),
        (WEARING, "wear_by_level", f"{TYRE} width=40", "Уменьшите ширину интервалов"),
        (WEARING, "wear_by_usage", TYRE, "Уменьшите `min_count`"),
    ],
    ids=lambda value: value[:24],
)
def test_a_refused_fit_is_explained_in_russian(rsl, rows, estimator, options, expected):
    Path("readings.csv").write_text(rows, encoding="utf-8")
    flags = [word for option in options.split() for word in ("--option", option)]
    result = rsl("fit", "readings.csv", "--estimator", estimator, "--unit", "km", "--lang", "ru", *flags)
    said = " ".join(result.output.split())
    assert result.exit_code
    assert expected in said
    assert not re.search(r"\b(the|is|of|or)\b", said)
