"""The operating system's reasons for refusing a file, in the reader's language."""

from rsl_engine.base.words import Words, tr

_COMMON_CAUSES = {
    cause.en: cause
    for cause in (
        tr("No such file or directory"),
        tr("Permission denied"),
        tr("Not a directory"),
        tr("File name too long"),
    )
}


def system_cause(error: Exception) -> Words:
    """A rarer cause stays as the system words it."""
    text = str(getattr(error, "strerror", None) or error)
    return _COMMON_CAUSES.get(text, Words(text))
