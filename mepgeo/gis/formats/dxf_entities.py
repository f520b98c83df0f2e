"""The entities of a drawing as CAD shows them: out of their blocks, hidden or clipped."""

import re
from collections.abc import Callable, Container, Iterable, Iterator
from typing import Any, NamedTuple

import shapely

from ...util import limits
from ..layer import plain

_DEEPEST, _MOST_ENTITIES = 16, 2_000_000  # blocks within blocks, and all that they unfold to
_SENSOR_NAME = re.compile("(?i)[ck]am|cctv|dome|bullet|ptz|sensor|detector")
_NOT_DRAWN = ("INSERT", "TEXT", "MTEXT", "ATTDEF")


class Entity(NamedTuple):
    shape: Any  # ezdxf's
    layers: tuple[str, ...]  # those of the blocks that it is in, and then its own
    handle: str  # its own, or that of the block that it is in
    hidden: str  # why it is not shown; empty if it is
    clips: tuple[tuple[shapely.Geometry, bool], ...]  # each boundary, and whether it is inverted

    @property
    def kind(self) -> str:
        return self.shape.dxftype()

    @property
    def layer(self) -> str:
        return self.layers[-1]

    def clipped(self, geometry: shapely.Geometry) -> shapely.Geometry:
        for boundary, is_inverted in self.clips:
            geometry = geometry - boundary if is_inverted else geometry & boundary
        return geometry


def entities_of(
    drawing: Any, is_whole: Callable[[Entity], bool], shown: Container[str] = ()
) -> Iterator[Entity]:
    """Model space, with each block followed by its content unless it `is_whole`.

    The layers that are `shown` count as switched on. A block on a layer that is frozen is hidden
    with all its content. On one that is only off, its content on other layers still shows.
    """
    layers = {plain(each.dxf.name): each for each in drawing.layers}
    frozen = {name for name, each in layers.items() if each.is_frozen() and name not in shown}
    off = {name for name, each in layers.items() if each.is_off()} | {"defpoints"}
    off, count = {name for name in off if name not in shown}, 0

    def unfold(shapes: Iterable[Any], outer: Entity) -> Iterator[Entity]:
        nonlocal count
        for shape in shapes:
            count += shape.mcount if shape.dxftype() == "INSERT" else 1
            limits.at_most(count, _MOST_ENTITIES, "entities", "Save the layers that are needed.")
            layer = shape.dxf.get("layer", "0") if shape.dxf.is_supported("layer") else "0"
            layer = outer.layer if outer.layers and layer == "0" else layer
            hidden = outer.hidden or "on hidden layers" * (plain(layer) in frozen)
            if shape.dxf.is_supported("invisible") and shape.dxf.get("invisible"):
                hidden = "invisible"
            handle = outer.handle or shape.dxf.handle
            entity = Entity(shape, (*outer.layers, layer), handle, hidden, outer.clips)
            own = entity._replace(hidden=hidden or "on hidden layers" * (plain(layer) in off))
            if entity.kind != "INSERT":
                pieces = shape.virtual_entities() if entity.kind == "MLINE" else [shape]
                yield from (own._replace(shape=each) for each in pieces)
                continue
            if shape.dxf.insert is None:
                raise OSError(f"the block {shape.dxf.name} has no insertion point")
            if len(entity.layers) > _DEEPEST:
                raise OSError("a block contains itself")
            for copy in shape.multi_insert() if shape.mcount > 1 else [shape]:
                yield own._replace(shape=copy)
                if copy.block() is not None and not is_whole(own):
                    inner = entity._replace(clips=(*entity.clips, *_clips(copy)))
                    yield from unfold(copy.virtual_entities(), inner)

    return unfold(drawing.modelspace(), Entity(None, (), "", "", ()))


def _clips(block: Any) -> Iterator[tuple[shapely.Geometry, bool]]:
    """The boundary that XCLIP has given it, if any."""
    from ezdxf.xclip import XClip

    clip = XClip(block)
    if clip.has_clipping_path and clip.is_clipping_enabled:
        path = clip.get_wcs_clipping_path()
        corners = path.inner_polygon() if path.is_inverted_clip else path.vertices
        if len(corners) > 2:
            yield shapely.make_valid(shapely.Polygon(corners)), path.is_inverted_clip


def inner_blocks(shape: Any) -> list[Any]:
    block = shape.block() if shape.dxftype() == "INSERT" else None
    return [each for each in block or () if each.dxftype() == "INSERT"]


def is_group(block: Any) -> bool:
    """Whether a block is an array or a group of symbols, and not one symbol made of parts.

    In doubt it is one symbol, since that gives a site no credit for sensors that it lacks.
    """
    inner = inner_blocks(block)
    if not inner or block.attribs:
        return False
    if any(each.attribs for each in inner):
        return True
    names = [each.dxf.name for each in inner]
    if all(each.dxftype() in _NOT_DRAWN for each in block.block()):
        return len(names) == 1 or len(set(names)) < len(names)
    return any(names.count(name) > 1 and _SENSOR_NAME.search(name) for name in names)
