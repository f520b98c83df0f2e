"""Text in whatever code page it was saved in."""

import codecs

from ..errors import InputError
from ..options.inputs import ENCODING
from ..util.messages import warn
from .layer import Reading

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_COMMON = (
    "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874",
    "cp932", "cp949", "gb18030", "cp950", "euc_jp", "koi8_r", "cp866", "cp850",
)  # fmt: skip
NOT_UTF8 = "the text is not UTF-8"


def checked_encoding(name: str | None) -> str | None:
    try:
        if name is not None:
            b"a".decode(name, "replace")
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"{ENCODING} cannot be {name!r}. Give a code page such as cp1251."
        ) from None
    return name


def decode(data: bytes, label: str, reading: Reading) -> str:
    """Text in the encoding that its first bytes show, else UTF-8, else a legacy code page."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:40]:
        encoding = "utf-16-le" if data.index(b"\0") % 2 else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode(legacy_encoding(data, label, reading), errors="replace")
    return text.lstrip("\ufeff").rstrip("\x1a\0")


def legacy_encoding(data: bytes, label: str, reading: Reading) -> str:
    """The user's code page; else one in which the field map's columns appear; else Windows-1252."""
    if reading.encoding:
        if "\ufffd" in data.decode(reading.encoding, "replace"):
            warn(f"{label}: some text is not valid in {reading.encoding}. Check {ENCODING}.")
        return reading.encoding
    names = [n for columns in reading.field_map.values() for n in columns if not n.isascii()]
    opening = data[:100_000]
    fitting = (code for code in _COMMON if any(n in opening.decode(code, "replace") for n in names))
    encoding = next(fitting, "cp1252")
    warn(
        f"{label}: {NOT_UTF8}, so it was read as {encoding.replace('cp125', 'Windows-125')}. If "
        f"names look wrong, save the file as UTF-8, or give its code page as {ENCODING.set_to()}."
    )
    return encoding
