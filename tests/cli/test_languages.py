import pytest

from rsl_engine.cli import terminal


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("check side-frame --set gamma", "--set задаётся как КЛЮЧ=ЗНАЧЕНИЕ"),
        ("schedule side-frame --model life --age 1 --gamma 0.9 --cohort x", "--cohort задаётся как"),
        ("audit override A --verdict reject --name N --reason R --ledger no.db", "журнала no.db нет"),
        ("plot side-frame --id 1", "--id выбирает одну из деталей"),
    ],
)
def test_an_error_is_in_the_language_of_the_command(rsl, arguments, expected):
    result = rsl(*arguments.split(), "--lang", "ru")
    assert result.exit_code == terminal.UNUSABLE_INPUT
    assert f"ошибка: {expected}" in result.stderr


def test_a_warning_is_in_the_language_of_its_own_command(rsl, write):
    write("parts.csv", "serial,built,ndt_passed,period\n" + "A,2024-05-01,yes,24\n" * 2)
    arguments = "explain", "side-frame", "parts.csv", "--id", "A"
    assert "внимание: деталей с этим номером: 2" in rsl(*arguments, "--lang", "ru").stderr
    assert "warning: 2 parts have this id" in rsl(*arguments).stderr


def test_a_report_takes_a_policys_own_language_and_english_for_the_rest(rsl, write, tmp_path):
    write(
        "policy.yaml",
        """
        rsl: 1
        name: axle
        title: {en: Axle, pt_BR: Eixo}
        fields: {sound: {type: bool}}
        verdicts: [accept, reject]
        rules:
          - {id: cracked, when: not sound, verdict: reject, because: {en: Cracked., pt_BR: Trincado.}}
        """,
    )
    write("parts.csv", "sound\nno\n")
    assert rsl("report", "policy.yaml", "parts.csv", "--out", "r.html", "--lang", "pt_BR").exit_code == 0
    page = (tmp_path / "r.html").read_text("utf-8")
    for text in ('<html lang="pt-BR">', "<h1>Eixo</h1>", "Trincado.", "Parts that need action"):
        assert text in page
