"""Each form of a file gives the clean file's verdicts and the clean file's fit, through the commands."""

import json
from datetime import date

import openpyxl
import polars as pl
import pytest

PARTS = [
    ["serial", "built", "ndt_passed", "period"],
    ["0205", date(2024, 5, 1), True, 24],
    ["0377", date(2011, 6, 17), True, 19.5],
    ["0918", date(2023, 8, 21), False, 24],
    ["4471", None, True, 24],
]
LIFE = [
    ["time", "status", "count"],
    [4.5, "failure", 1],
    [9, "failure", 2],
    [15, "failure", 1],
    [21, "censored", 1500],
]
RUSSIAN = {
    **{"serial": "Hомер  детали", "built": "ДАТА ИЗГОТОВЛЕНИЯ", "ndt_passed": "Результат НК"},
    **{"period": "Период, лет", "time": "Наработка (лет)", "status": "Статус", "count": "Кол-во"},
    **{"failure": "отказ", True: "годен", False: "брак", None: "н/д"},
}


def text(rows, separator=",", spell=lambda cell: "" if cell is None else str(cell)):
    return "".join(separator.join(map(spell, row)) + "\r\n" for row in rows)


def in_russian(rows):
    """With ages in years, under a title and over a totals row."""

    def spell(cell):
        if type(cell) in (int, float):
            return f"{cell:,}".replace(",", "\xa0").replace(".", ",")
        return f"{cell:%d.%m.%y}" if isinstance(cell, date) else RUSSIAN.get(cell, cell)

    header, *body = rows
    body = [
        [cell / 12 if name in ("period", "time") else cell for name, cell in zip(header, row, strict=True)]
        for row in body
    ]
    return "Вымышленные данные\r\n\r\n" + text([header, *body], ";", spell) + "Итого;;4\r\n"


def workbook(rows, path):
    book = openpyxl.Workbook()
    for sheet, content in ((book.active, rows[:2]), (book.create_sheet("New"), rows)):
        for row in content:
            sheet.append(row)
    book.save(path)


def frame(rows):
    return pl.DataFrame(rows[1:], rows[0], orient="row", strict=False)


def encoded(write, encoding):
    return lambda rows, path: path.write_bytes(write(rows).encode(encoding))


def american(rows):
    return text(
        rows,
        "|",
        lambda cell: (
            f"{cell:%m/%d/%Y}"
            if isinstance(cell, date)
            else "n/a"
            if cell is None
            else f"{cell:,}"
            if type(cell) is int
            else str(cell)
        ),
    )


FORMS = {
    "windows-1251.csv": (encoded(in_russian, "cp1251"), ["--decimal", "comma"]),
    "dos.csv": (encoded(in_russian, "cp866"), ["--encoding", "cp866", "--decimal", "comma"]),
    "unicode.txt": (encoded(lambda rows: text(rows, "\t"), "utf-16"), []),
    "declared.csv": (encoded(lambda rows: "sep=;\n" + text(rows, ";"), "utf-8-sig"), []),
    "american.csv": (encoded(american, "cp1252"), ["--date-order", "mdy"]),
    "a.xlsx": (workbook, ["--sheet", "New"]),
    "a.parquet": (lambda rows, path: frame(rows).write_parquet(path), []),
    "a.json": (lambda rows, path: frame(rows).write_json(path), []),
    "a.jsonl": (lambda rows, path: frame(rows).write_ndjson(path), []),
}


@pytest.fixture(params=[*FORMS, "-"])
def both(request, rsl, tmp_path):
    """Run a command on the clean file and then on one form of it."""

    def both(rows, *command):
        (tmp_path / "clean.csv").write_text(text(rows), newline="")
        save, flags = FORMS.get(request.param, (lambda rows, path: None, []))
        save(rows, tmp_path / request.param)
        for source in (["clean.csv"], [request.param, *flags]):
            result = rsl(*command, *source, input=text(rows))
            assert result.exit_code == 0, result.output
            yield result

    return both


def test_each_form_gives_the_clean_files_verdicts(both, tmp_path):
    clean, other = (
        pl.read_ndjson(tmp_path / "out.jsonl").select("serial", "verdict", "rule", "rsl", "age")
        for _ in both(PARTS, "evaluate", "--as-of", "2026-01-01", "--out", "out.jsonl", "side-frame")
    )
    assert clean["verdict"].to_list() == ["accept", "reject", "reject", "undetermined"]
    assert other.equals(clean)


def test_each_form_gives_the_clean_files_fit(both):
    clean, other = (
        json.loads(r.stdout)["cohorts"][0]
        for r in both(LIFE, "fit", "--law", "weibull", "--unit", "months", "--json")
    )
    assert (other["units"], other["failures"]) == (1504, 4)
    assert other["params"] == clean["params"]


def test_a_policy_gives_reading_options_as_text(load, write):
    write("life.csv", "Срок;status\n1,250;failure\n2,500;failure\n3,125;censored\n")
    policy = """
        rsl: 1
        name: invented
        fields: {age: {type: number, unit: months}}
        models:
          life:
            law: weibull
            unit: months
            fit: {data: life.csv, read: {decimal: comma, sheet: 1, columns: {time: Срок}}}
        verdicts: [accept, reject]
        rules:
          - {id: short, when: "residual_life(life, age, 0.5) < 10 months", verdict: reject, because: Short.}
    """
    assert load(policy).decide({"age": 0}).verdict == "reject"
    assert load(policy.replace("comma", "point")).decide({"age": 0}).verdict == "accept"
