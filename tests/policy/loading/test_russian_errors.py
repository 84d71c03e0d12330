"""Whatever a depot's own policy gets wrong is told in Russian, and in English as before."""

import pickle
import re

import pytest

from rsl_engine import InputError, PolicyError
from trial_policies import FIELDS, MODEL, policy_text, value_policy

EXPRESSIONS = {
    "x +": "ожидается значение, но выражение закончилось",
    "x y": "ожидается оператор, но стоит `y`",
    "x & y": "Напишите `and`.",
    "x = 1": "Для сравнения пишите `==`.",
    "0205": "число не может начинаться с 0",
    "3 monts": "неизвестная единица `monts`",
    "2026-13-01": "2026-13-01 — не дата",
    "zzzz": "Текст пишется в кавычках.",
    "agee": "неизвестное имя `agee`",
    "age < run": "нельзя сравнить: months и km",
    "age + 1": "Укажите единицу числа, например `1 months`.",
    "built * 2": "`*`: ожидается число, но `built` — дата",
    "built + built": "нельзя вычислить: дата + дата",
    "not age": "`age` — величина в months",
    "1 / 0": "нет конечного значения",
    "plant < plant": "текст не сравнивается",
    'kind == "depo"': 'не может быть равно "depo"',
    "x in y": "после `in` нужен список",
    "min(x)": "нужно не менее двух значений",
    "log(age)": "Сначала разделите на величину в months.",
    "life": "не может быть моделью",
    "residual_lif(life, age, 0.9)": "неизвестная функция `residual_lif`",
    "residual_life(life)": "нужно указать `age` и `gamma`",
    "residual_life(x, age, 0.9)": "должен быть моделью, но `x` — число",
    "residual_life(life, run, 0.9)": "в единицах модели `life`",
    "residual_life(life, age, 99)": "аргумент `gamma` функции `residual_life` должен быть",
    "residual_life(life, age, gama=0.9)": "нет аргумента `gama`",
    "residual_life(life, age, 0.9) < 5 km": "либо модель, оценённая в km",
}
SECTIONS = {
    "name: again": "ключ `name` повторяется",
    "title: *nowhere": "неизвестная ссылка `*nowhere`",
    "titel: Frames": "неизвестный ключ `titel`",
    "values: {a: b, b: a}": "определены друг через друга",
    "values: {verdict: '1'}": "зарезервированное слово",
    "values: {a: {is: '1', unit: monts}}": "неизвестная единица `monts`",
    "fields: {a b: text}": "Заголовок столбца укажите в `aliases`.",
    "parameters:\n  gamma: 0,99": "Пишите десятичную точку. Если это текст",
    "models: {life: {law: weibull}}": "ровно один из ключей",
    "models: {life: {file: absent.json}}": "нет файла absent.json",
    "otherwise: 'Only {nothing}.'": "неизвестное имя `nothing`",
    "verdict_titles: {acept: Fit}": "неизвестное заключение `acept`",
    "rules: [{id: a, when: 'true', verdict: scrap}]": "заключения `scrap` нет в списке",
    "rules: [{id: '?', when: 'true', verdict: reject}]": "должно начинаться с буквы или цифры",
    "tests: [{name: t, record: {z: 1}, expect: {verdict: accept}}]": "неизвестное поле `z`",
    "part: side_frame\nparameters: {built: 1}": "величина `age` типа детали `side_frame`",
}
BAD_POLICIES = [
    *(pytest.param(value_policy(text), told, id=text) for text, told in EXPRESSIONS.items()),
    *(pytest.param(policy_text(f"\n{text}\n"), told, id=text) for text, told in SECTIONS.items()),
    pytest.param("- a list", "это не методика", id="a list"),
    pytest.param("rsl: 2", "формата 1, а не 2", id="another version"),
    pytest.param("name: Рама".encode("cp1251"), "Сохраните файл в кодировке UTF-8.", id="another encoding"),
]
ENGLISH = re.compile(r"\b(a [a-z]{2,}|an|the|is|it|of|but|not|should|Did|Choose|Use|Write)\b")


@pytest.mark.parametrize(("text", "told"), BAD_POLICIES)
def test_a_bad_policy_is_refused_in_russian(rsl, write, text, told):
    write("policy.yaml", text)
    result = rsl("evaluate", "policy.yaml", write("parts.csv", "serial\nA\n"), "--lang", "ru")
    assert result.exit_code != 0
    assert told in " ".join(result.output.split())
    prose = [line for line in result.output.splitlines() if not line.startswith("    ")]
    assert ENGLISH.findall(re.sub("`[^`]*`", "", "\n".join(prose))) == []


def test_a_problem_is_english_text_that_keeps_its_russian_when_pickled(load):
    with pytest.raises(PolicyError) as refusal:
        load(value_policy("age + 1"))
    error = pickle.loads(pickle.dumps(refusal.value))
    (problem,) = error.problems
    assert problem.message == "cannot add months with a bare number"
    assert problem.hint == "Give the number a unit, as in `1 months`."
    assert "нельзя сложить" in error.words("ru")


def test_braces_in_the_faulty_text_are_not_taken_for_places(load):
    with pytest.raises(PolicyError) as refusal:
        load(value_policy('kind == "{name} {"'))
    assert 'не может быть равно "{name} {"' in refusal.value.words("ru")


@pytest.mark.parametrize(
    ("act", "told"),
    [
        (lambda policy: policy.with_parameters({"top": "a"}), "параметру `top` нельзя задать значение 'a'"),
        (lambda policy: policy.with_parameters({"tip": 1}), "в методике нет параметра `tip`"),
        (lambda policy: policy.decide([1]), "а это list"),
        (lambda policy: policy.evaluate([{"serial": "A"}]).decision("B"), "нет детали с номером `B`"),
        (lambda policy: policy.evaluate([{"serial": "A"}] * 2).decision("A"), "`A` несколько: 2"),
        (lambda policy: policy.schedule("life", 0, 99), "gamma должна быть больше 0"),
        (lambda policy: policy.schedule("lif", 0, 0.9), "в методике нет модели `lif`"),
    ],
)
def test_a_bad_argument_is_refused_in_russian(load, act, told):
    with pytest.raises(InputError) as refusal:
        act(load(policy_text(FIELDS, MODEL, "parameters: {top: 5}\n")))
    assert told in refusal.value.words("ru")


def test_check_reports_in_the_language_asked_for(load):
    sections = """
        fields: {x: number, spare: bool}
        tests: [{name: one, record: {x: 1}, expect: {verdict: reject, rule: only, reason: No rule}}]
        """
    policy = load(policy_text(sections, when="x > 5"))
    checkup = policy.check([{"x": 1}], lang="ru")
    assert checkup.tests[0].failures == (
        "ожидалось заключение reject, а получено accept: Ни одно правило не сработало.",
        "ожидалось правило only, а получено (нет)",
    )
    assert checkup.findings == (
        "правило `only` не срабатывает ни в одном тесте",
        "поле `spare` не используется ни в правилах, ни в величинах, ни в сообщениях",
        "правило `only` не срабатывает ни на одной из этих деталей (всего: 1)",
    )
    assert policy.check(lang="de") == policy.check()
    with pytest.raises(InputError, match="unknown language"):
        policy.check(lang="german")
