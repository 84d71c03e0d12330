"""The gettext catalogues of a package. Each is read when it is first needed."""

from functools import cache
from gettext import GNUTranslations
from pathlib import Path


def find_catalogues(folder: Path) -> dict[str, Path]:
    """Each compiled `LANGUAGE/LC_MESSAGES/messages.mo` in the folder, by its language's code."""
    languages = sorted(folder.iterdir()) if folder.is_dir() else []
    files = {path.name: path / "LC_MESSAGES" / "messages.mo" for path in languages}
    return {lang: file for lang, file in files.items() if file.is_file()}


@cache
def read_catalogue(path: Path) -> GNUTranslations:
    with path.open("rb") as file:
        return GNUTranslations(file)
