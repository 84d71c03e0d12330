"""Lets one stage of a stream work while the next does: numpy and polars release the interpreter's lock."""

from collections.abc import Generator, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from itertools import islice
from typing import TypeVar

Item = TypeVar("Item")


def ahead(items: Iterable[Item]) -> Generator[Item, None, None]:
    """The same items and errors, in order. Each item is made in a thread while the one before is in use."""
    source, context = iter(items), copy_context()

    def following() -> list[Item]:
        return list(islice(source, 1))

    with ThreadPoolExecutor(1) as thread:
        pending = thread.submit(context.run, following)
        while found := pending.result():
            pending = thread.submit(context.run, following)
            yield found.pop()
