"""The sentences that say what would change a verdict."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from rsl_engine.base.words import Words

_WOULD = {"accept": "It would be accepted", "reject": "It would be rejected"}


@dataclass(frozen=True)
class Limit:
    """A range whose end is None where it is open, or else a list of `choices`."""

    low: Any
    high: Any
    choices: tuple[str, ...] = ()
    dated: bool = False
    above_zero: bool = False


def change_sentence(verdict: str, title: str, name: str, limit: Limit, lang: str) -> str:
    start = Words(_WOULD.get(verdict, f'The verdict would be "{title}"'), f"Вердикт был бы «{title}»")
    return f"{start(lang)} {_condition(name, limit)(lang)}."


def margin_sentence(verdict: str, title: str, name: str, limit: Limit, lang: str) -> str:
    english = "It stays accepted" if verdict == "accept" else f'The verdict stays "{title}"'
    return f"{Words(english, f'Вердикт «{title}» сохраняется')(lang)} {_condition(name, limit)(lang)}."


def no_change_sentence(names: Sequence[str], lang: str) -> str:
    words = Words(
        "No change of {names} alone was found to give a milder verdict.",
        "Более мягкого вердикта не найдено при изменении одного поля: {names}.",
    )
    return words.format(names=Words(" or ".join(names), ", ".join(names)))(lang)


def _condition(name: str, limit: Limit) -> Words:
    low, high = limit.low, limit.high
    if limit.choices or (low == high and low is not None):
        choices = limit.choices or (low,)
        return Words(
            f"with {name} = {' or '.join(choices)}", f"при значении {name} = {' или '.join(choices)}"
        )
    if low is None and high is None:
        return Words(f"with any valid {name}", f"при любом допустимом значении {name}")
    noun = name.isascii() and name.isalpha() and len(name) > 2 and not limit.dated
    subject = f"{'an' if name[0].lower() in 'aeiou' else 'a'} {name}" if noun else name
    if limit.above_zero:
        top = Words(f" and up to {high}", f" и не более {high}") if high else Words("")
        return Words(f"with {subject} above 0{top('en')}", f"при значении {name} больше 0{top('ru')}")
    if low is not None and high is not None:
        return Words(f"with {subject} from {low} to {high}", f"при значении {name} от {low} до {high}")
    if limit.dated:
        side = Words("before", "не позже") if low is None else Words("after", "не раньше")
        return Words(
            f"with {name} on or {side.en} {low or high}", f"при значении {name} {side.ru} {low or high}"
        )
    side = Words("less", "не более") if low is None else Words("more", "не менее")
    return Words(
        f"with {subject} {'of' if noun else 'at'} {low or high} or {side.en}",
        f"при значении {name} {side.ru} {low or high}",
    )
