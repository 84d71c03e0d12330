"""Every blob is a ZIP archive of JSON, Parquet and YAML files, which common tools can open."""

import io
import zipfile
from collections.abc import Mapping

_UNIX = 3
"""An archive names the system that made it. Left to itself, Windows would write another number."""


def pack(files: Mapping[str, str | bytes]) -> bytes:
    """The same files always give the same bytes, on any system with the same zlib."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in files.items():
            method = zipfile.ZIP_STORED if name.endswith(".parquet") else zipfile.ZIP_DEFLATED
            member = zipfile.ZipInfo(name)
            member.create_system = _UNIX
            archive.writestr(member, content, method)
    return buffer.getvalue()


def unpack(blob: bytes) -> zipfile.ZipFile:
    return zipfile.ZipFile(io.BytesIO(blob))
