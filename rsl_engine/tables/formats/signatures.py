"""How the files of each spreadsheet format begin."""

import re

XLS_STARTS = (b"\xd0\xcf\x11\xe0", b"\x09\x00\x04\x00", b"\x09\x02\x06\x00", b"\x09\x04\x06\x00", b"\x09\x08")
"""A compound document, or the bare records that old programs write."""
MARKUP = re.compile(
    r"<(?:\?xml|!doctype|!--|(?:html|table|meta|head|body|style|div|title|h[1-6]|p|workbook)[\s>])"
)
_DBF_VERSIONS = b"\x03\x04\x05\x30\x31\x32\x43\x63\x83\x8b\xcb\xf5\xfb"


def is_dbf(head: bytes) -> bool:
    """It has a version, a month, and a first field with a name and a type."""
    return (
        len(head) > 64
        and head[0] in _DBF_VERSIONS
        and head[2] <= 12
        and not head[42]
        and head[43] in b"CNFDLMIBYT"
    )
