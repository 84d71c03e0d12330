"""Reads the gettext catalogues of a package."""

from gettext import GNUTranslations
from pathlib import Path


def read_catalogues(folder: Path) -> dict[str, GNUTranslations]:
    """Each language that has a compiled `LANGUAGE/LC_MESSAGES/messages.mo` in the folder, by its code."""
    catalogues = {}
    for path in sorted(folder.iterdir()) if folder.is_dir() else ():
        if (compiled := path / "LC_MESSAGES" / "messages.mo").is_file():
            with compiled.open("rb") as file:
                catalogues[path.name] = GNUTranslations(file)
    return catalogues
