"""A DXF file as ezdxf's document. Scripts write looser DXF than CAD does, and GDAL reads it."""

import io
import logging
import re
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

from ...util.messages import warn

Tag = tuple[bytes, bytes]  # a group code and its value

# The entities that ezdxf reads only if their tags are divided into subclasses
_SUBCLASSES = {
    b"LWPOLYLINE": b"AcDbPolyline",
    b"SPLINE": b"AcDbSpline",
    b"HATCH": b"AcDbHatch",
    b"MPOLYGON": b"AcDbMPolygon",
    b"MTEXT": b"AcDbMText",
    b"LEADER": b"AcDbLeader",
    b"MULTILEADER": b"AcDbMLeader",
    b"MLINE": b"AcDbMline",
    b"MESH": b"AcDbSubDMesh",
}
_COMMON = (b"6", b"8", b"48", b"60", b"62", b"67", b"370", b"410")  # the codes of any entity
_GUESSED = re.compile(r'recovered invalid [a-z ]+ "(.*)" near line', re.DOTALL)
_DROPPED = re.compile(r"(?i:removed|deleted).*\b(INSERT|HATCH|MPOLYGON|SPLINE|POLYLINE|ELLIPSE)\b")
_NO_LOG = logging.NullHandler()


def open_drawing(file: Path) -> Any:
    """One plan is often read for several roles, so the latest is kept."""
    drawing, dropped = _loaded(file, file.read_bytes())
    if dropped:
        warn(f"{file.name} has broken entities, which are left out. The first: {dropped}")
    return drawing


@lru_cache(maxsize=1)
def _loaded(file: Path, data: bytes) -> tuple[Any, str]:
    """ezdxf mends what it can. A number that it had to guess is not accepted."""
    import ezdxf
    from ezdxf import recover

    logging.getLogger("ezdxf").addHandler(_NO_LOG)
    if b"EOF" not in data[-1000:]:
        raise OSError("the file is cut short, or is not DXF")
    try:
        if data.startswith(b"AutoCAD Binary DXF"):
            return ezdxf.readfile(file), ""
        drawing, audit = recover.read(io.BytesIO(_completed(data)))
    except (ezdxf.DXFError, ValueError, LookupError, ArithmeticError) as reason:
        raise OSError(f"it is not valid DXF ({str(reason)[:200]})") from None
    notes = [note.message for note in (*audit.errors, *audit.fixes)]
    if guessed := next(filter(None, map(_GUESSED.search, notes)), None):
        raise OSError(f"it is not valid DXF ({guessed[1][:40]!r} is not a number)")
    return drawing, next(filter(_DROPPED.search, notes), "")


def _completed(data: bytes) -> bytes:
    """The file with the header and subclasses that it lacks, and each undefined block empty."""
    entities = _with_header(list(map(_divided, _entities(data))), data)
    names: dict[bytes, dict[bytes, bytes]] = {b"BLOCK": {}, b"INSERT": {}}
    for tags in entities:
        if (kind := tags[0][1]) in names and (name := dict(tags).get(b"2")):
            names[kind][name.upper()] = name
    blocks = [
        [(b"0", b"BLOCK"), (b"2", name), (b"0", b"ENDBLK")]
        for key, name in names[b"INSERT"].items()
        if key not in names[b"BLOCK"]
    ]
    if blocks:
        entities[-1:-1] = [[(b"0", b"SECTION"), (b"2", b"BLOCKS")], *blocks, [(b"0", b"ENDSEC")]]
    return b"".join(b"%s\n%s\n" % tag for tags in entities for tag in tags)


def _with_header(entities: list[list[Tag]], data: bytes) -> list[list[Tag]]:
    """Without a version, ezdxf assumes one from before subclasses and UTF-8."""
    opening = [(b"0", b"SECTION"), (b"2", b"HEADER")]
    header = next((tags for tags in entities if tags[:2] == opening), None)
    if header is None:
        header, entities = opening, [opening, [(b"0", b"ENDSEC")], *entities]
    version = header.index((b"9", b"$ACADVER")) + 1 if (b"9", b"$ACADVER") in header else None
    if version is None or header[version][1] < b"AC1012":
        if version is not None:
            del header[version - 1 : version + 1]
        is_utf8 = data.decode("utf-8", "ignore").encode() == data
        header[2:2] = [(b"9", b"$ACADVER"), (b"1", b"AC1021" if is_utf8 else b"AC1015")]
    return entities


def _entities(data: bytes) -> Iterator[list[Tag]]:
    """The tags in runs that each open with the code 0, up to the mark of the file's end."""
    lines = data.removeprefix(b"\xef\xbb\xbf").lstrip().splitlines()
    tags: list[Tag] = []
    for code, value in zip(map(bytes.strip, lines[::2]), lines[1::2], strict=False):
        if code == b"0" and tags:
            yield tags
            tags = []
        if code != b"999":  # a comment
            tags.append((code, value.strip() if code in (b"0", b"2", b"9") else value))
        if tags == [(b"0", b"EOF")]:
            yield tags
            return
    raise ValueError("a line is missing or left over, so codes and values are out of step")


def _divided(tags: list[Tag]) -> list[Tag]:
    subclass = _SUBCLASSES.get(tags[0][1])
    if subclass is None or sum(code == b"100" for code, _ in tags) > 1:
        return tags
    handle, common = ([tag for tag in tags if tag[0] in codes] for codes in ((b"5",), _COMMON))
    own = [tag for tag in tags if tag[0] not in (b"0", b"5", b"100", *_COMMON)]
    return [tags[0], *handle, (b"100", b"AcDbEntity"), *common, (b"100", subclass), *own]
