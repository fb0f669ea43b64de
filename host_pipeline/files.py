"""Files as bytes and as text, read within stated limits."""

import codecs
from dataclasses import dataclass
from pathlib import Path

from host_pipeline import account
from host_pipeline.errors import InputError

MAX_FILE_BYTES = 1_000_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


@dataclass(frozen=True)
class File:
    name: str  # as messages show it
    data: bytes


def refuse_large(name: str, size: int, limit: int = MAX_FILE_BYTES) -> None:
    """Raises an `InputError` if a file's size is above the limit. Both are in bytes."""
    if size > limit:
        raise InputError(
            f"{name}: larger than the limit of {limit / 1e6:,.0f} MB. "
            "Check that it is the right file, or cut it to the years and columns that you need."
        )


def read_file(path: Path, remedy: str, limit: int = MAX_FILE_BYTES) -> File:
    """Reads a local file of at most `limit` bytes. `remedy` ends the message if it is absent or unreadable."""
    try:
        if not path.is_file():
            raise InputError(f"{path}: {'not a file' if path.exists() else 'no such file'}. {remedy}")
        refuse_large(str(path), path.stat().st_size, limit)
        return File(str(path), path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). {remedy}") from error


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Decodes the bytes that are not UTF-8 as Windows-1252.

    It takes only those bytes, so that one pasted letter does not garble a file that is otherwise UTF-8.
    """
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("windows_1252", _as_windows_1252)


def decode(file: File, encoding: str | None = None) -> str:
    """The file's text, with Unix line ends.

    The encoding is that of its byte-order mark, else `encoding`, else whichever fits of UTF-16, UTF-8 and Windows-1252.
    """
    encoding = next((name for mark, name in _MARKS if file.data.startswith(mark)), encoding)
    head = file.data[:200]
    if encoding is None and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = file.data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is not None:
            line = file.data.count(b"\n", 0, error.start) + 1
            raise InputError(f"{file.name}, line {line}: not {encoding} text. Save it as UTF-8.") from error
        account.caution(
            f"{file.name} is not UTF-8, so it is read as Windows-1252. If letters look wrong, save it as UTF-8."
        )
        text = file.data.decode(errors="windows_1252")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").strip("\ufeff\x1a\x00")


def is_blank(file: File) -> bool:
    """Whether the file is as an editor saves an empty one: at most a byte-order mark and a few line ends."""
    return len(file.data) < 100 and not decode(file).strip()
