"""The catalogues keep up with the source. `make translations` mends what it can, and lists the rest."""

import ast
import io
import re
from gettext import GNUTranslations
from string import Formatter

import pytest
from babel.messages.mofile import write_mo

import translations

CATALOGUES = [(p, path) for p in translations.PACKAGES for path in translations.catalogue_files(p)]
each_package = pytest.mark.parametrize("package", translations.PACKAGES, ids=lambda package: package.name)
each_catalogue = pytest.mark.parametrize(
    ("package", "path"),
    CATALOGUES,
    ids=[f"{package.name}-{path.parents[1].name}" for package, path in CATALOGUES],
)


def keys(catalogue):
    return {(message.id, message.context) for message in catalogue if message.id}


def forms(text):
    return [text] if isinstance(text, str) else list(text)


def places(text):
    return sorted(name for _, name, _, _ in Formatter().parse(text) if name is not None)


@each_package
def test_the_template_has_the_messages_of_the_source(package):
    template = translations.read(package / "locale" / "messages.pot")
    assert keys(template) == keys(translations.messages_in_source(package))
    assert (package / "locale" / "ru" / "LC_MESSAGES" / "messages.po").is_file()


@each_catalogue
def test_no_translation_is_missing_or_stale(package, path):
    catalogue = translations.read(path)
    assert keys(catalogue) == keys(translations.read(package / "locale" / "messages.pot"))
    assert [m.id for m in catalogue if m.id and (m.fuzzy or not all(forms(m.string)))] == []


@each_catalogue
def test_a_translation_has_the_places_of_its_english(package, path):
    wrong = [
        message.id
        for message in translations.read(path)
        if message.id
        and any(set(places(text)) != set(places(forms(message.id)[0])) for text in forms(message.string))
    ]
    assert wrong == []


@each_catalogue
def test_the_compiled_catalogue_is_that_of_its_source(package, path):
    write_mo(fresh := io.BytesIO(), translations.read(path))
    contents = fresh.getvalue(), path.with_suffix(".mo").read_bytes()
    wanted, found = (GNUTranslations(io.BytesIO(content))._catalog | {"": ""} for content in contents)
    assert found == wanted


@each_package
def test_no_translation_stands_in_the_code_and_every_message_can_be_extracted(package):
    """Russian that is read, such as a header's alias, stays in the code: it serves whatever the language."""
    wrong = []
    for path in package.rglob("*.py"):
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            name = getattr(call.func, "id", None) if isinstance(call, ast.Call) else None
            inline = name == "Words" and re.search("[а-я]", ast.unparse(call))
            if inline or (
                name in ("tr", "Plural") and not all(isinstance(a, ast.Constant) for a in call.args)
            ):
                wrong.append(f"{path.name}:{call.lineno}")
    assert wrong == []
