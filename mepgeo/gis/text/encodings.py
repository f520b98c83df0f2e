"""Text from a file's bytes."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from ...errors import InputError
from ...options.inputs import ENCODING
from ...util.messages import warn

if TYPE_CHECKING:
    from charset_normalizer import CharsetMatch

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


def _rank(text: CharsetMatch) -> tuple[bool, bool, bool]:
    """The library's own ranking can prefer a code page for valid UTF-8, such as "ÅÄÖ"."""
    return not text.encoding.startswith("utf"), "\0" in str(text), text.encoding != "utf_8"


def decoded(data: bytes, label: str, code_page: str | None) -> CharsetMatch:
    """Unicode, or else the code page, which is Windows-1252 unless one is given.

    A few names are too little to tell other code pages apart, or to be judged as language.
    """
    from charset_normalizer import from_bytes

    allowed = ["utf_8", "utf_16", "utf_32", code_page or "cp1252"]
    text = min(from_bytes(data, cp_isolation=allowed, threshold=math.inf), key=_rank, default=None)
    remedy = f"save the file as UTF-8, or give its code page as {ENCODING.set_to()}."
    if text is None:
        raise InputError(f"{label}: {NOT_UTF8} or {code_page or 'Windows-1252'}. So {remedy}")
    if text.encoding == "cp1252" and code_page is None and not data.isascii():
        warn(f"{label}: {NOT_UTF8}, so it was read as Windows-1252. If names look wrong, {remedy}")
    return text
