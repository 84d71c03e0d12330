"""Generated sheets that combine the layouts of printed forms. All data are invented."""

import io
import random
import zipfile
from datetime import date

import pytest
import xlsxwriter

from rsl_engine import InputError, ReadOptions
from rsl_engine.base.fields import Field
from rsl_engine.base.words import Words
from rsl_engine.tables.cells.column import Fault
from rsl_engine.tables.formats import decoding
from rsl_engine.tables.reader import Upload, read_table

FIELDS = {
    "serial": Field(type="text", id=True, aliases=("Номер детали",)),
    "built": Field(type="date", aliases=("Дата изготовления",)),
    "passed": Field(type="bool", aliases=("Результат НК",)),
    "period": Field(type="number", unit="months", aliases=("Период",)),
}
NAMES = ["Номер детали", "Дата изготовления", "Результат НК", "Период"]
LEFT, UP = object(), object()
"""A cell that is merged with the one to its left, or above."""
HEADERS = [
    ([NAMES], 1),
    ([[*NAMES[:3], "Период, лет"]], 12),
    ([NAMES, [UP, UP, UP, "лет"]], 12),
    ([["Деталь", LEFT, "Контроль", "Сроки, лет"], NAMES], 12),
    ([[NAMES[0], "Сведения", LEFT, NAMES[3]], [UP, *NAMES[1:3], UP]], 1),
    ([["Номер", "Дата", "Результат", "Период,"], ["детали", "изготовления", "НК", "лет"]], 12),
    (
        [
            [NAMES[0], "Сведения", LEFT, LEFT],
            [UP, NAMES[1], "Контроль", "Срок в годах"],
            [UP, UP, *NAMES[2:]],
        ],
        12,
    ),
]
PREAMBLES = [[["Ведомость боковых рам", LEFT, LEFT, LEFT]], [["Депо", "ВЧДР-1", "Дата", "01.01.2026"], []]]
FOOTERS = [["Итого", None, None, 96], [], ["Мастер", None, "______", "Иванов И.И."], ["Составил: Петров"]]


def form(seed):
    """Its rows, with a number format beside each number; and what it must read as."""
    draw = random.Random(seed)
    header, months = draw.choice(HEADERS)
    rows = [*(row for lines in PREAMBLES if draw.random() < 0.4 for row in lines), *header]
    numbered = draw.random() < 0.4
    rows += [[1, 2, 3, 4]] if numbered else []
    parts, follows = [], False
    for number in range(draw.randint(2, 7)):
        if draw.random() < 0.2:
            rows += draw.choice([[[f"Вагон № 5{number}", LEFT, LEFT, LEFT]], [[1, 2, 3, 4]], header])
            follows = False
        built, passed, years = date(2020 + draw.randint(0, 1), 5, 13), draw.random() < 0.5, draw.randint(1, 2)
        part = [f"0{number}", built, passed, years * 12]
        period = draw.choice([years * 12 // months, (years, '0" г."'), (years * 12, '[Red]0\\ "мес."')])
        cells = [draw.choice([part[0], (number, "00")]), built, "годен" if passed else "брак", period]
        for at in range(1, 4) if follows else ():
            if part[at] == parts[-1][at] and draw.random() < 0.6:
                cells[at] = draw.choice([UP, '-"-', "то же", "-//-"])
        rows, parts, follows = [*rows, cells], [*parts, part], True
    rows += [row for row in FOOTERS if draw.random() < 0.4]
    return rows, dict(zip(FIELDS, map(list, zip(*parts, strict=True)), strict=True))


def spans(rows):
    """Each cell that holds something: its row, column, height, width and content."""
    for top, row in enumerate(rows):
        for left, cell in enumerate(row):
            if cell not in (None, LEFT, UP):
                height = width = 1
                while row[left + width : left + width + 1] == [LEFT]:
                    width += 1
                while top + height < len(rows) and rows[top + height][left : left + 1] == [UP]:
                    height += 1
                yield top, left, height, width, cell


def as_xlsx(rows, *, hidden=(), struck=(), **options):
    with xlsxwriter.Workbook(content := io.BytesIO(), {"default_date_format": "dd.mm.yy", **options}) as book:
        sheet = book.add_worksheet()
        for top, left, height, width, cell in spans(rows):
            if height * width > 1:
                sheet.merge_range(top, left + 1, top + height - 1, left + width, "")
            value, style = (cell[0], {"num_format": cell[1]}) if type(cell) is tuple else (cell, {})
            style |= {"font_strikeout": True} if (top, left) in struck else {}
            sheet.write(top, left + 1, value, book.add_format(style) if style else None)
        for row in hidden:
            sheet.set_row(row, None, None, {"hidden": True})
    return Upload("form.xlsx", content.getvalue())


def shown(cell):
    if type(cell) is tuple:
        return f"{cell[0]:02}" if cell[1] == "00" else f"{cell[0]} {cell[1].split(chr(34))[1]}"
    return str(cell)


def as_html(rows):
    cells = {(top, left): rest for top, left, *rest in spans(rows)}
    text = "<table>"
    for top, row in enumerate(rows):
        text += "<tr>"
        for left in (left for left, cell in enumerate(row) if cell not in (LEFT, UP)):
            height, width, cell = cells.get((top, left), (1, 1, ""))
            text += f"<td rowspan={height} colspan={width}>{shown(cell)}"
    return Upload("form.xls", f"{text}</table>".encode("cp1251"))


def as_spreadsheet_ml(rows):
    lines = {}
    for top, left, height, width, cell in spans(rows):
        place = f'ss:Index="{left + 1}" ss:MergeDown="{height - 1}" ss:MergeAcross="{width - 1}"'
        kind, text = ("DateTime", f"{cell}T00:00:00.000") if type(cell) is date else ("String", shown(cell))
        lines[top] = lines.get(top, "") + f'<Cell {place}><Data ss:Type="{kind}">{text}</Data></Cell>'
    body = "".join(f'<Row ss:Index="{top + 1}">{cells}</Row>' for top, cells in lines.items())
    space = '"urn:schemas-microsoft-com:office:spreadsheet"'
    text = f"<Workbook xmlns={space} xmlns:ss={space}><Worksheet><Table>{body}</Table></Worksheet></Workbook>"
    return Upload("form.xls", f'<?xml version="1.0" encoding="windows-1251"?>{text}'.encode("cp1251"))


def as_ods(rows):
    cells = {(top, left): rest for top, left, *rest in spans(rows)}
    body = ""
    for top, row in enumerate(rows):
        body += "<t:table-row>"
        for height, width, cell in (cells.get((top, left), (1, 1, "")) for left in range(len(row))):
            size = f't:number-rows-spanned="{height}" t:number-columns-spanned="{width}"'
            value = f'o:value-type="float" o:value="{cell[0]}"' if type(cell) is tuple else ""
            body += f"<t:table-cell {size} {value}><x:p>{shown(cell)}</x:p></t:table-cell>"
        body += "</t:table-row>"
    spaces = {"o": "office", "t": "table", "x": "text"}
    names = " ".join(f'xmlns:{k}="urn:oasis:names:tc:opendocument:xmlns:{v}:1.0"' for k, v in spaces.items())
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", f"<t:table {names}>{body}</t:table>")
    return Upload("form.ods", content.getvalue())


@pytest.mark.parametrize(
    "save", [as_xlsx, lambda rows: as_xlsx(rows, date_1904=True), as_html, as_spreadsheet_ml, as_ods]
)
def test_a_form_reads_as_its_clean_twin(read, save):
    for seed in range(25):
        rows, parts = form(seed)
        assert read(save(rows), FIELDS) == parts, seed


def test_a_form_saved_as_csv_loses_its_merges_but_gives_no_other_value(read):
    for seed in range(60):
        rows, parts = form(seed)
        texts = [
            ["" if cell in (None, LEFT, UP) else shown(cell) for cell in [*row, *[None] * 4][:4]]
            for row in rows
        ]
        found = read(Upload("form.csv", "\n".join(map(";".join, texts)).encode()), FIELDS)
        for name, cells in found.items():
            assert all(
                cell in (right, Fault.BLANK, Fault.UNREADABLE)
                for cell, right in zip(cells, parts[name], strict=True)
            ), seed


PART = ["1", date(2020, 5, 13), "годен", 24]


@pytest.mark.parametrize(
    "row",
    [
        ["0918"],
        ["РБЛ-0918"],
        ["Рама 0918 утеряна", LEFT, LEFT, LEFT],
        ["0918", LEFT, LEFT, LEFT],
        ["Вагон 5: трещина", LEFT, LEFT, LEFT],
        ["0918", None, "______", "Иванов И.И."],
        ["Мастер", None, "годен"],
        ["Вагон 5", date(2020, 1, 1)],
        [None, None, "брак"],
        ["А", "н/д", "не проверена", "н/д"],
    ],
)
def test_a_row_that_could_be_a_part_is_never_set_aside(read, row):
    for rows in ([NAMES, row, PART], [NAMES, PART, row]):
        assert len(read(as_xlsx(rows), FIELDS)["serial"]) == 2


def test_a_lone_name_like_those_of_the_parts_is_a_part(read):
    book = as_xlsx([NAMES, ["Вагон 7"], ["Цех 2"], ["Вагон 8", *PART[1:]]])
    assert read(book, FIELDS)["serial"] == ["Вагон 7", "Вагон 8"]


def test_a_part_above_the_header_is_refused(read):
    with pytest.raises(InputError, match=":1: this row looks like data"):
        read(as_xlsx([PART, NAMES, PART]), FIELDS)


def test_a_later_row_of_other_units_is_refused(read):
    text = "serial;built;passed;period\n;;;лет\n1;2020-05-13;да;2\n;;;мес.\n2;2020-05-13;да;24\n"
    with pytest.raises(InputError, match=":4: a second table"):
        read(Upload("a.csv", text.encode()), FIELDS)


def test_small_numbers_that_may_be_data_are_read_with_a_warning():
    fields = {name: Field(type="number") for name in "abc"}
    table = read_table(Upload("a.csv", b"a,b,c\n1,2,3\n4,5,6\n"), fields)
    assert table.frame.height == 2
    assert "may only number the columns" in str(table.warnings[0])


def test_years_and_months_under_one_header_are_one_amount(read):
    header = [[*NAMES, LEFT], [UP, UP, UP, "лет", "мес."]]
    rows = [[*PART[:3], *age] for age in ([5, 3], [2, None], ["-", 7], [2, 24], [None, None])]
    assert read(as_xlsx(header + rows), FIELDS)["period"] == [63, 24, 7, Fault.UNREADABLE, Fault.BLANK]


@pytest.mark.parametrize(
    "text",
    [
        "Номер детали;Дата изготовления;Результат НК;;Период\n;;МПК;УЗК;\n1;2020-05-13;годен;брак;24",
        "Номер детали;Дата изготовления;Результат НК;Период;\n;;;норма;факт\n1;2020-05-13;годен;12;24",
        ";;Результат НК;;\nserial;built;Результат НК;УЗК;Период\n1;2020-05-13;годен;брак;24",
    ],
)
def test_sub_columns_of_one_field_are_refused_in_a_text_file_too(read, text):
    with pytest.raises(InputError, match="each stand for"):
        read(Upload("a.csv", text.encode()), FIELDS)


def test_a_header_merged_over_a_column_is_refused_only_if_that_holds_something(read):
    header = [*NAMES[:3], LEFT, NAMES[3]]
    assert read(as_xlsx([header, [*PART[:3], LEFT, 24]]), FIELDS)["passed"] == [True]
    with pytest.raises(InputError, match="each stand for passed"):
        read(as_xlsx([header, [*PART[:3], "брак", 24]]), FIELDS)


def test_a_ditto_mark_reaches_across_batches_but_not_past_a_blank(read, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK", 16)
    fields = {"n": Field(type="text"), "code": Field(type="text")}
    text = 'n;code\n1;"\n2;205000000000000\n3;-"-\n4;То же\n5;\n6;»\n'
    codes = [Fault.UNREADABLE, *["205000000000000"] * 3, Fault.BLANK, Fault.UNREADABLE]
    assert read(Upload("a.csv", text.encode()), fields)["code"] == codes


def test_hidden_and_struck_rows_are_told_and_may_be_left_out(read):
    rows = [
        NAMES,
        *(
            [serial, "2020-05-13", "годен", period]
            for serial, period in zip("abcd", (24, UP, UP, 9), strict=True)
        ),
    ]
    book = as_xlsx(rows, hidden=[1], struck=[(2, 0), (2, 1), (2, 2), (4, 2)])
    warnings = " ".join(map(str, read_table(book, FIELDS).warnings))
    assert all(
        text in warnings
        for text in (":2: a hidden row is read", ":3: a struck-through row", ":5: a struck-through cell")
    )
    found = read(book, FIELDS, skip=("hidden", "struck"))
    assert (found["serial"], found["period"], found["passed"]) == (
        ["c", "d"],
        [24, 9],
        [True, Fault.UNREADABLE],
    )


def test_a_title_serves_as_a_header_unless_a_name_does(read):
    fields = {"gap": Field(type="number", unit="mm", title=Words("Clearance", "Зазор", de="Spiel"))}
    assert read(Upload("a.csv", b"Spiel (cm)\n2\n"), fields) == {"gap": [20]}
    assert read(Upload("a.csv", "Зазор;gap\n2;3\n".encode()), fields) == {"gap": [3]}


def test_a_lone_column_headed_by_a_unit_is_the_time_of_life_data_but_no_field_of_a_part(read):
    life = {"time": Field(type="number", unit="days")}
    assert read(Upload("a.csv", b"hours,miles\n48,1\n"), life) == {"time": [2]}
    for text, fields in (
        (b"hours,days\n1,2\n", life),
        (b"serial,built,passed,months\n1,2020-01-01,1,2\n", FIELDS),
    ):
        with pytest.raises(InputError, match="has no column for"):
            read(Upload("a.csv", text), fields)


@pytest.mark.parametrize(
    ("header", "km"),
    [("km [10^5] SW", 2e5), ("run, 10³ km", 2e3), ("km x1000 SW", 2e3), ("miles (1e3)", 3218.688)],
)
def test_a_multiplier_in_a_mapped_header(header, km):
    options = ReadOptions(columns={"usage": header})
    table = read_table({header: [2]}, {"usage": Field(type="number", unit="km")}, None, options)
    assert table.columns["usage"].values.tolist() == pytest.approx([km])


@pytest.mark.parametrize(
    ("header", "read_as"),
    [
        ([[None, None, None, "Сроки лет"], NAMES], 24),
        ([["Ведомость (сроки в годах)", LEFT, LEFT, LEFT], NAMES], 24),
        ([["Замеры, мм", LEFT, LEFT, LEFT], NAMES], 2),
        ([["Деталь", LEFT, LEFT, "2025 год"], NAMES], 2),
        ([NAMES, [1, 2, 3, 4], [None, None, None, "лет"]], 24),
        ([["Деталь", LEFT, LEFT, "Years of service"], NAMES], None),
        ([["Деталь", LEFT, LEFT, "Сроки (десятки лет)"], NAMES], None),
        ([["Деталь", LEFT, LEFT, "Пробег, км"], NAMES], None),
        ([NAMES, [None, None, None, "в полных годах"]], None),
        ([["Деталь", LEFT, LEFT, "Сроки, лет"], NAMES, PART, [None, None, None, "Сроки, мес"], NAMES], None),
    ],
)
def test_a_unit_over_or_under_a_header_is_heeded_or_refused(read, header, read_as):
    book = as_xlsx([*header, [*PART[:3], 2]])
    if read_as:
        assert read(book, FIELDS)["period"] == [read_as]
    else:
        with pytest.raises(InputError, match=r"cannot be converted|a second table"):
            read(book, FIELDS)


def test_a_mapped_column_keeps_the_unit_of_its_group(read):
    book = as_xlsx([["Деталь", LEFT, LEFT, "Сроки, лет"], [*NAMES[:3], "До ДР"], [*PART[:3], 2]])
    for header in ("До ДР", "Сроки, лет / До ДР"):
        assert read(book, FIELDS, columns={"period": header})["period"] == [24]


def test_a_day_a_month_and_a_year_under_one_header_are_one_date(read):
    header = [[NAMES[0], NAMES[1], LEFT, LEFT, *NAMES[2:]], [UP, "число", "месяц", "год", UP, UP]]
    rows = [["1", *day, "да", 24] for day in ([3, 5, 2024], [None, "май", 2024], [3, None, 2024])]
    assert read(as_xlsx(header + rows), FIELDS)["built"] == [date(2024, 5, 3), Fault.NO_DAY, Fault.UNREADABLE]


def test_html_goes_on_in_the_next_table_and_keeps_the_text_of_a_nested_one(read):
    page = "<table><tr><td>1<td>2020-05-13<td>годен{}<td>24</table>"
    text = "<table><tr><td>serial<td>built<td>passed<td>period</table>" + page.format("")
    text += page.format("<table><tr><td>брак</table>")
    assert read(Upload("a.xls", text.encode()), FIELDS)["passed"] == [True, Fault.UNREADABLE]


@pytest.mark.parametrize(
    "rows",
    [
        [["Ведомость (сроки в годах)"], [], NAMES, PART],
        [["Ед. изм.:", "год"], [], NAMES, PART],
        [[None, None, None, "лет"], [], NAMES, PART],
        [NAMES, ["Период в годах", LEFT, LEFT, LEFT], PART],
        [NAMES, PART, ["* указан в годах"]],
    ],
)
def test_another_unit_in_a_title_or_a_note_is_refused_until_the_column_is_confirmed(read, rows):
    with pytest.raises(InputError, match='confirm months with --column "period=Период"'):
        read(as_xlsx(rows), FIELDS)
    assert read(as_xlsx(rows), FIELDS, columns={"period": "Период"})["period"] == [24]


@pytest.mark.parametrize("title", ["Рамы старше 30 лет", "Часы работы: 8-17", "Период: год", "Срок, мес."])
def test_other_titles_change_nothing(read, title):
    assert read(as_xlsx([[title], [], NAMES, PART]), FIELDS)["period"] == [24]


@pytest.mark.parametrize("header", ["Ед. изм.", "unit", None])
def test_a_column_of_units_is_heeded(read, header):
    amounts = [(1.125, "года"), (3, '-"-'), (18, "мес."), (7, None), ("1 год", "лет"), (2, "смены")]
    book = as_xlsx([[*NAMES, header], *([*PART[:3], *amount] for amount in amounts)])
    assert read(book, FIELDS)["period"] == [13.5, 36, 18, 7, 12, Fault.UNREADABLE]
    assert not read_table(book, FIELDS).warnings


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ([["Ед. изм.", *NAMES], ["лет", *PART]], "`Ед. изм.` is not read"),
        ([[*NAMES, "Результат НК (повторный)"], [*PART, "брак"]], "(повторный)` is not read"),
    ],
)
def test_a_column_that_may_bear_on_a_field_is_not_left_in_silence(rows, warning):
    assert warning in str(read_table(as_xlsx(rows), FIELDS).warnings[0])


@pytest.mark.parametrize("under", ["", ";;1;2;\n"])
def test_a_second_result_under_a_lost_merge_is_refused(read, under):
    text = f"serial;built;Результат НК;;period\n{under}1;2020-05-13;годен;брак;24\n"
    with pytest.raises(InputError, match="each stand for passed"):
        read(Upload("a.csv", text.encode()), FIELDS)
    assert read(Upload("a.csv", text.encode()), FIELDS, columns={"passed": "Результат НК"})["passed"] == [
        True
    ]


def test_numbered_sub_columns_can_be_chosen(read):
    book = as_xlsx([[*NAMES[:3], LEFT, NAMES[3]], [UP, UP, 1, 2, UP], [*PART[:3], "брак", 24]])
    assert read(book, FIELDS, columns={"passed": "Результат НК / 2"})["passed"] == [False]


@pytest.mark.parametrize("numbers", [[1, 2, 4], [2, 3, 4], [1, "1а", 2], ["I", "II", "III"], [-1, -2, -3]])
def test_column_numbers_with_gaps_are_no_reading(read, numbers):
    fields = {"wheel": Field(type="text"), "run": Field(type="number"), "flange": Field(type="number")}
    rows = [list(fields), numbers, ["К-1", 100, 31], numbers, ["К-2", 200, 30]]
    assert read(as_xlsx(rows), fields)["wheel"] == ["К-1", "К-2"]


@pytest.mark.parametrize(
    "row",
    [
        ["Боковые рамы"],
        ["Январь 2025 г."],
        ["2. Полувагон 52345678", LEFT, LEFT, LEFT],
        ["Нач. депо", None, "Сидоров"],
        ["Отчет сформирован 01.01.2026 12:00"],
        ["Примечание: осмотр в цехе"],
    ],
)
def test_more_rows_of_a_form(read, row):
    assert read(as_xlsx([NAMES, PART, row]), FIELDS)["serial"] == ["1"]


@pytest.mark.parametrize("text", ["Продолжают работать", "Исправные", "утерян", "Still in service"])
def test_a_subheading_that_gives_the_fate_of_units_is_kept(read, text):
    fields = {"time": Field(type="number"), "count": Field(type="number")}
    book = as_xlsx([list(fields), [5, 2], [text, LEFT], [20, 50]])
    assert read(book, fields)["time"] == [5, Fault.UNREADABLE, 20]


LOG = {"asset": Field(type="text", id=True), "date": Field(type="date"), "code": Field(type="text")}


def test_a_repair_that_starts_with_its_foreman_is_no_signature(read):
    book = as_xlsx([["who", *LOG], ["Мастер Иванов", "ВЛ80-123", date(2020, 5, 13), "Б7"]])
    assert read(book, LOG)["asset"] == ["ВЛ80-123"]


def test_a_repair_above_the_header_is_refused(read):
    repair = ["51", date(2020, 5, 13), 205]
    with pytest.raises(InputError, match=":1: this row looks like data"):
        read(as_xlsx([repair, list(LOG), repair]), LOG)


@pytest.mark.parametrize("mark", ["-,,-", "-II-", "-||-", "-/-", "так же"])
def test_typed_ditto_marks_lose_no_code(read, mark):
    text = f"asset;date;code\n1;2020-05-13;205\n2;2020-05-13;{mark}\n"
    assert read(Upload("a.csv", text.encode()), LOG)["code"] == ["205", "205"]


WEAR = {"run": Field(type="number", unit="km"), "flange": Field(type="number", unit="mm")}


@pytest.mark.parametrize("above", [[["тыс."]], [["Пробег в тысячах"], []], [["в тыс.", "мм"]]])
def test_thousands_of_no_unit_are_refused(read, above):
    with pytest.raises(InputError, match="тыс"):
        read(as_xlsx([*above, list(WEAR), [32, 31]]), WEAR)


def test_a_merged_title_may_give_each_kind_its_unit(read):
    book = as_xlsx([["Замеры (пробег в тыс. км, гребень в мм)", LEFT], list(WEAR), [32, 31]])
    assert read(book, WEAR) == {"run": [32000], "flange": [31]}


@pytest.mark.parametrize("columns", [{}, {"period": "Период, лет"}])
def test_months_beside_years_in_a_header_of_one_row_are_not_lost(read, columns):
    book = as_xlsx([[*NAMES[:3], "Период, лет", "мес."], [*PART[:3], 2, 6]])
    assert read(book, FIELDS, columns=columns)["period"] == [30]


def test_the_title_of_a_second_page_is_no_part(read):
    page = [["Ведомость № 5"], ["Завод"], NAMES, PART]
    assert read(as_xlsx(page * 2), FIELDS)["serial"] == ["1", "1"]


def test_html_shows_its_heading_and_not_its_hidden_text(read):
    table = "<table><tr><td>run<td>flange<tr><td><span hidden>1</span>2<td>31</table>"
    assert read(Upload("a.xls", f"<html><title>In miles</title>{table}".encode()), WEAR)["run"] == [2]
    with pytest.raises(InputError, match="says `miles`"):
        read(Upload("a.xls", f"<html><h1>Runs in miles</h1>{table}".encode()), WEAR)
