"""Writes a new plugin package from the template beside this file."""

import keyword
import os
import re
from importlib.util import find_spec
from pathlib import Path
from string import Template

from rsl_engine.base.errors import InputError

_TEMPLATE = Path(__file__).with_name("template")


def new_plugin(folder: str | os.PathLike[str]) -> list[Path]:
    """Write a working plugin package into `folder`, which must be new or empty, and give its files.

    The folder's name is the plugin's. Each offer starts with it, so that two such plugins never clash.
    """
    root = Path(folder)
    package = root.absolute().name.lower().replace("-", "_")
    if not re.fullmatch(r"[a-z](\w*[a-z0-9])?", package, re.ASCII) or keyword.iskeyword(package):
        raise InputError(
            f"`{root.name}` cannot name a package. Use Latin letters, digits, `-` and `_`, as in my-pumps."
        )
    if root.exists() and (not root.is_dir() or any(root.iterdir())):
        raise InputError(f"{root} is in the way, and nothing is ever overwritten. Choose another name.")
    if (taken := find_spec(package)) and taken.origin:
        raise InputError(f"a module `{package}` is installed already. Choose another name.")
    names = {"package": package, "name": package.replace("_", "-")}
    written = []
    try:
        for source in sorted(_TEMPLATE.rglob("*.in")):
            place = source.relative_to(_TEMPLATE).with_suffix("").as_posix()
            written.append(path := root / place.replace("PACKAGE", package).replace("NAME", names["name"]))
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(Template(source.read_text(encoding="utf-8")).substitute(names), encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write to {root}: {error.strerror}") from None
    return written
