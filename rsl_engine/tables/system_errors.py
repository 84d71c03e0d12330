"""The operating system's reasons for refusing a file, in the reader's language."""

from rsl_engine.base.words import Words

_COMMON_CAUSES = {
    cause.en: cause
    for cause in (
        Words("No such file or directory", "нет такого файла или папки"),
        Words("Permission denied", "нет прав доступа"),
        Words("Not a directory", "часть пути не является папкой"),
        Words("File name too long", "слишком длинное имя файла"),
    )
}


def system_cause(error: Exception) -> Words:
    """A rarer cause stays as the system words it."""
    text = str(getattr(error, "strerror", None) or error)
    return _COMMON_CAUSES.get(text, Words(text))
