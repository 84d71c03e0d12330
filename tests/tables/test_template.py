"""A template, once filled in, gives what the same parts give under the fields' own names."""

import csv

import openpyxl
import pytest

from rsl_engine import Engine, InputError

AWKWARD = """
    rsl: 1
    name: awkward
    fields:
      serial: {type: text, id: true, title: "=1+1"}
      left: {type: number, unit: mm, title: Wear}
      right: {type: number, unit: mm, title: Wear}
      run: {type: number, unit: km, title: "Mileage, thousand km"}
      depth: {type: number, unit: mm, title: left}
      grade: {type: text, choices: ["a,b", c], default: c}
      sound: {type: bool, title: {en: Sound, ru: Исправна}}
    verdicts: [accept, reject]
    rules:
      - {id: worn, when: left + right + depth > 9 mm or run > 5 km or grade != "c" or not sound,
         verdict: reject, because: Worn.}
"""


@pytest.mark.parametrize("lang", ["en", "ru"])
@pytest.mark.parametrize("name", Engine().policies)
def test_each_shipped_policy_reads_its_template_back(engine, name, lang, tmp_path):
    policy = engine.load_policy(name)
    for file, style in (("t.xlsx", None), ("t.csv", None), ("ru.csv", "excel-ru")):
        policy.write_template(tmp_path / file, lang=lang, style=style)
        run = policy.evaluate(tmp_path / file)
        assert (len(run), list(run.warnings)) == (0, [])
        table = run._parts
        assert [table.headers[field] for field in policy.fields] == table.frame.columns
        assert set(table.factors.values()) == {1}


@pytest.mark.parametrize("lang", ["en", "ru"])
@pytest.mark.parametrize("extension", ["xlsx", "csv"])
def test_titles_that_would_mislead_the_reader_are_not_used(load, lang, extension, tmp_path):
    policy, file = load(AWKWARD), tmp_path / f"t.{extension}"
    policy.write_template(file, lang=lang)
    cells = ["0205", 1, 2, 3, 4, None, "да"]
    if extension == "csv":
        with file.open("a", encoding="utf-8", newline="") as stream:
            csv.writer(stream, lineterminator="\n").writerow(cells)
    else:
        workbook = openpyxl.load_workbook(file)
        workbook.active.append(cells)
        workbook.save(file)
    (decision,) = policy.evaluate(file)
    read = {field["name"]: field["value"] for field in decision.to_dict()["trace"]["fields"]}
    assert read == {
        "serial": "0205",
        "left": 1,
        "right": 2,
        "run": 3,
        "depth": 4,
        "grade": "c",
        "sound": True,
    }


def test_a_workbook_keeps_ids_as_text_and_offers_yes_and_no(load, tmp_path):
    load(AWKWARD).write_template(tmp_path / "t.xlsx", lang="ru")
    sheet = openpyxl.load_workbook(tmp_path / "t.xlsx").active
    assert [cell.value for cell in sheet[1]][:2] == ["serial", "Wear, мм"]
    assert sheet["G1"].value == "Исправна"
    assert sheet.column_dimensions["A"].number_format == "@"
    assert [rule.formula1 for rule in sheet.data_validations.dataValidation if rule.type] == ['"да,нет"']


def test_a_format_without_headers_is_refused(load, tmp_path):
    with pytest.raises(InputError, match=r"\.xlsx, \.csv or \.tsv"):
        load(AWKWARD).write_template(tmp_path / "t.json")
