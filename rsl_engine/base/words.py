"""Text for people, in each language that the product speaks."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from rsl_engine.base.errors import InputError, suggest

LANGUAGES = ("en", "ru")
DIGITS = 4
"""Significant digits shown, unless a comparison needs more."""


@dataclass(frozen=True)
class Words:
    """One phrase in English and, optionally, Russian."""

    en: str
    ru: str | None = None

    def __call__(self, lang: str = "en") -> str:
        return self.ru if lang == "ru" and self.ru is not None else self.en

    def __str__(self) -> str:
        return self.en

    def format(self, **values: object) -> "Words":
        """Fill `{name}` places in both languages. Floats are rounded; `Words` and quantities follow suit."""

        def fill(lang: str) -> str:
            return self(lang).format(**{name: say(value, lang) for name, value in values.items()})

        return Words(fill("en"), fill("ru"))


def as_words(text: "str | Words") -> Words:
    return text if isinstance(text, Words) else Words(text)


def join_words(separator: str, phrases: Iterable[Words]) -> Words:
    phrases = list(phrases)
    return Words(*(separator.join(words(lang) for words in phrases) for lang in LANGUAGES))


def check_language(lang: str) -> str:
    if lang not in LANGUAGES:
        raise InputError(f"unknown language `{lang}`. {suggest(lang, LANGUAGES)}")
    return lang


@dataclass(frozen=True)
class Count:
    """A whole number that reads with its thousands apart."""

    value: int

    def __call__(self, lang: str = "en") -> str:
        return f"{self.value:,}".replace(",", "\u00a0" if lang == "ru" else ",")


YES, NO = Words("yes", "да"), Words("no", "нет")
UNKNOWN = Words("unknown", "неизвестно")
UNLIMITED = Words("unlimited", "без ограничения")


def say(value: object, lang: str = "en") -> str:
    """A value as it reads in a sentence."""
    if value is None:
        return UNKNOWN(lang)
    if isinstance(value, bool):
        return (YES if value else NO)(lang)
    if isinstance(value, float):
        return say_number(value, lang)
    if isinstance(value, date) and lang == "ru":
        return f"{value.day:02}.{value.month:02}.{value.year:04}"
    return str(value(lang)) if callable(value) else str(value)


def say_number(value: float, lang: str = "en", digits: int = DIGITS) -> str:
    """Round to significant digits, but never within the whole part: 21.46, 24, 123456, 5.549e-07."""
    if math.isnan(value):
        return UNKNOWN(lang)
    if math.isinf(value):
        return UNLIMITED(lang) if value > 0 else "-∞"
    text = f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e15 else f"{value + 0.0:.{digits}g}"
    # A probability of 0.99999 must not read as certainty.
    if text == "1" and value < 1 and digits < 17:
        return say_number(value, lang, digits + 1)
    return text.replace(".", ",") if lang == "ru" else text
