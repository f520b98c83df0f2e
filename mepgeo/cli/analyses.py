"""What the commands corridor, critical and place share."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from .console import Console

if TYPE_CHECKING:
    from ..gis.layer import Address
    from ..gis.outputs import Staging


def write(
    staging: Staging,
    targets: Mapping[str, Address],
    layers: Mapping[str, tuple[Any, str]],
    pictures: Mapping[str, Callable[[], Any]],
    console: Console,
) -> None:
    """Write what was asked for. By flag: each layer with its geometry type, and each drawing."""
    from ..gis.vectors import write_vector

    for flag, target in targets.items():
        if flag in layers:
            console.progress(0.9, "Writing the layers")
            write_vector(staging, target, *layers[flag])
        elif flag in pictures:
            console.progress(0.9, "Drawing")
            from ..plot import write_figure

            write_figure(staging, target, pictures[flag]())


def records(table: Any, *names: str) -> list[dict[str, Any]]:
    """The rows of a table, in the named columns or else all but the geometry."""
    return table[list(names) or [name for name in table if name != "geometry"]].to_dict("records")
