"""Brings the gettext catalogues up to date with the source, and compiles them: `make translations`.

`python tools/translations.py de` starts a new language first.
"""

import sys
from datetime import UTC, datetime
from pathlib import Path

from babel.messages import Catalog
from babel.messages.extract import extract_from_dir
from babel.messages.frontend import parse_keywords
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po, write_po

ROOT = Path(__file__).parents[1]
PACKAGES = [ROOT / "rsl_engine", *sorted(init.parent for init in ROOT.glob("plugins/*/__init__.py"))]
_KEYWORDS = parse_keywords(["tr:1,1t", "tr:1,2c,2t", "Plural:1,2"])
_NO_DATE = datetime(1970, 1, 1, tzinfo=UTC)
"""A real date would change every file at every run."""


def _blank(package: Path, lang: str | None = None) -> Catalog:
    comment = f"# The texts of {package.name}. A name in braces is a place for a value: keep it as it is."
    catalogue = Catalog(lang, project=package.name, version="", header_comment=comment, fuzzy=False)
    catalogue.creation_date = catalogue.revision_date = _NO_DATE
    catalogue.msgid_bugs_address = catalogue.last_translator = catalogue.language_team = ""
    return catalogue


def messages_in_source(package: Path) -> Catalog:
    template = _blank(package)
    for file, _, message, _, context in extract_from_dir(package, [("**.py", "python")], keywords=_KEYWORDS):
        template.add(message, locations=[(file, 0)], context=context)
    return template


def catalogue_files(package: Path) -> list[Path]:
    return sorted(package.glob("locale/*/LC_MESSAGES/messages.po"))


def read(path: Path) -> Catalog:
    with path.open("rb") as file:
        return read_po(file, abort_invalid=True)


def write(path: Path, catalogue: Catalog) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        write_po(file, catalogue, width=110, include_lineno=False, ignore_obsolete=True)


def update(package: Path, new_languages: list[str]) -> None:
    """A changed text keeps its old translation, marked `fuzzy`, and is in English until that is checked."""
    template = messages_in_source(package)
    write(package / "locale" / "messages.pot", template)
    for lang in new_languages:
        if not (path := package / "locale" / lang / "LC_MESSAGES" / "messages.po").exists():
            write(path, _blank(package, lang))
    for path in catalogue_files(package):
        catalogue = read(path)
        catalogue.update(template, update_creation_date=False)
        write(path, catalogue)
        with path.with_suffix(".mo").open("wb") as file:
            write_mo(file, catalogue)
        if pending := sum(message.fuzzy or not message.string for message in catalogue if message.id):
            print(f"{path.relative_to(ROOT)}: {pending} to translate or check")


if __name__ == "__main__":
    for each in PACKAGES:
        update(each, sys.argv[1:])
