"""Which languages may be asked for."""

import re

from rsl_engine.base.errors import InputError
from rsl_engine.base.words import LANGUAGES


def is_language(code: object) -> bool:
    """Any real language, as `de` or `pt_BR`: a policy may have texts in one that the engine lacks."""
    if code in LANGUAGES:
        return True
    from babel.localedata import exists

    return isinstance(code, str) and bool(re.fullmatch(r"[a-z]{2,3}(_[A-Za-z]{2,4})?", code)) and exists(code)


def check_language(lang: str) -> str:
    if not is_language(lang):
        raise InputError(
            f"unknown language `{lang}`. Use its code: {', '.join(LANGUAGES)}, or another such as de for a "
            "policy with texts in it."
        )
    return lang
