"""Text that other programs saved, in whatever encoding they chose."""

import codecs
import unicodedata
from collections.abc import Iterable

from orgdt.errors import InputError
from orgdt.io.files import PathLike

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_MOST_NAMED = 12


def decode(data: bytes, source: PathLike) -> tuple[str, bool]:
    """The text, with plain spaces and newlines, and whether its code page had to be guessed (as Windows-1252)."""
    guessed = False
    if encoding := _wide_encoding(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            raise InputError(f"{source}: not valid {encoding.upper()} text; it is damaged or not a text file") from None
    else:
        data = data.removeprefix(codecs.BOM_UTF8)
        try:
            text = data.decode()
        except UnicodeDecodeError:
            text, guessed = data.decode("cp1252", errors="replace"), True
    text = text.rstrip("\0\x1a")  # padding, and the end-of-file mark of DOS
    if "\0" in text:
        raise InputError(f"{source}: not a text file")
    for odd, plain in (("\r\r\n", "\n"), ("\r\n", "\n"), ("\r", "\n"), ("\xa0", " "), ("\ufeff", ""), ("\u200b", "")):
        text = text.replace(odd, plain)
    return text, guessed


def composed(text: str) -> str:
    """With plain spaces, and each accent joined to its letter, which macOS stores apart."""
    return text if text.isascii() else unicodedata.normalize("NFC", text).replace("\xa0", " ")


def stream_encoding(head: bytes) -> str:
    """For a file too large to `decode` whole, from its first bytes."""
    return _wide_encoding(head) or "utf-8-sig"


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    for encoding, high, low in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return None


def listing(names: Iterable[object]) -> str:
    """Names for a message: all of a short list, the first few of a long one."""
    words = [str(name) for name in names]
    more = f" and {len(words) - _MOST_NAMED:,} more" if len(words) > _MOST_NAMED else ""
    return ", ".join(words[:_MOST_NAMED]) + more


def counted(count: int, noun: str) -> str:
    plural = "es" if noun.endswith(("s", "ch")) else "s"
    return f"{count:,} {noun}{'' if count == 1 else plural}"
