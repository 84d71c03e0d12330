"""The files that someone sends, by checked names. A zip among them is opened in memory, within limits."""

import io
import re
import stat
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from pathlib import PurePosixPath

from rsl_engine.base.errors import InputError
from rsl_engine.base.words import tr

MOST_FILES = 200
MOST_BYTES = 100_000_000
"""In all the files together, unpacked."""

_UTF8_NAME, _ENCRYPTED = 0x800, 0x1
_LITTER = re.compile(r"(?i)(^|/)(__MACOSX/|\.git/|\.DS_Store$|Thumbs\.db$|desktop\.ini$|~\$)")
_UNSAFE_PART = re.compile(
    r'(?is)|.*[. ]|.*[\0-\x1f<>:"|?*\ud800-\udfff].*|(con|prn|aux|nul|com\d|lpt\d)(\..*)?'
)
"""What some system takes for a parent folder, a drive, a stream or a device, or cannot store."""
_BAD_NAME = tr(
    "{name} cannot be the name of an uploaded file. Use a plain name, or a path within the upload."
)
_TWICE = tr("the upload has the name `{name}` twice. Keep one.")
_TOO_MUCH = tr(
    "an upload may have up to {files} files, of {size} MB in all when unpacked. Leave out what the "
    "policy does not read."
).format(files=MOST_FILES, size=MOST_BYTES // 1_000_000)
_NOT_A_FILE = tr("`{name}` in the archive is a link or a device. Pack the file itself.")
_BAD_ZIP = tr(
    "cannot unpack {name}: it is damaged, has a password, or is packed in an unusual way. Make an "
    "ordinary zip."
)
_EMPTY = tr("the upload has no files")


def read_upload(sent: Mapping[str, bytes]) -> dict[str, bytes]:
    """Each file by its path within the upload, with `/` between folders."""
    files: dict[str, bytes] = {}
    taken: dict[str, str] = {}
    room = MOST_BYTES
    for outer, packed in sent.items():
        is_zip = outer.lower().endswith(".zip")
        for given, content in _members(outer, packed, room) if is_zip else [(outer, packed)]:
            name = _checked(given)
            _take(name, taken)
            files[name], room = content, room - len(content)
            if room < 0 or len(files) > MOST_FILES:
                raise InputError(_TOO_MUCH)
    if not files:
        raise InputError(_EMPTY)
    return files


def _checked(given: str) -> str:
    name = unicodedata.normalize("NFC", given.replace("\\", "/")).removeprefix("./")
    if len(name) > 120 or any(map(_UNSAFE_PART.fullmatch, name.split("/"))):
        raise InputError(_BAD_NAME.format(name=repr(given[:200])))
    return name


def _take(name: str, taken: dict[str, str]) -> None:
    """On Windows, names that differ in case are one. Nowhere can a file share its name with a folder."""
    folders = [str(folder).casefold() for folder in PurePosixPath(name).parents]
    if name.casefold() in taken or any(taken.setdefault(folder, "folder") != "folder" for folder in folders):
        raise InputError(_TWICE.format(name=name))
    taken[name.casefold()] = "file"


def _members(name: str, content: bytes, room: int) -> Iterator[tuple[str, bytes]]:
    """No more is unpacked than a member declares, and its checksum then shows a false size."""
    damaged = InputError(_BAD_ZIP.format(name=name[:200]))
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            named = [(_name_of(member), member) for member in archive.infolist()]
            wanted = [(n, member) for n, member in named if not n.endswith("/") and not _LITTER.search(n)]
            if len(wanted) > MOST_FILES or sum(member.file_size for _, member in wanted) > room:
                raise InputError(_TOO_MUCH)
            for path, member in wanted:
                if stat.S_IFMT(member.external_attr >> 16) not in (0, stat.S_IFREG):
                    raise InputError(_NOT_A_FILE.format(name=path[:200]))
                # The other methods are unpacked without a limit, whatever is asked for.
                is_plain = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
                if member.flag_bits & _ENCRYPTED or not is_plain:
                    raise damaged
                with archive.open(member) as stream:
                    yield path, stream.read(member.file_size + 1)
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError, OverflowError):
        raise damaged from None


def _name_of(member: zipfile.ZipInfo) -> str:
    """Where a name's encoding is not marked, macOS has written UTF-8, and Russian Windows code page 866."""
    name = member.orig_filename
    if not member.flag_bits & _UTF8_NAME:
        try:
            name = name.encode("cp437").decode()
        except UnicodeError:
            name = name.encode("cp437").decode("cp866")
    return name.replace("\\", "/")
