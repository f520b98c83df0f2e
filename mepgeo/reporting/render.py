"""A report's blocks as one HTML page, or as a PDF. Neither template takes their text for markup."""

from __future__ import annotations

import base64
import json
import tempfile
from collections.abc import Sequence
from pathlib import Path

from .blocks import Block

_HERE = Path(__file__).parent


def render(title: str, byline: str, blocks: Sequence[Block], suffix: str) -> bytes:
    return (_as_pdf if suffix == ".pdf" else _as_html)(title, byline, blocks)


def _as_html(title: str, byline: str, blocks: Sequence[Block]) -> bytes:
    import jinja2

    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["base64"] = lambda data: base64.b64encode(data).decode()
    page = templates.get_template("report.html.jinja").render(
        title=title, byline=byline, blocks=blocks
    )
    return page.encode(errors="replace")


def _as_pdf(title: str, byline: str, blocks: Sequence[Block]) -> bytes:
    import matplotlib
    import typst

    with tempfile.TemporaryDirectory(prefix="mepgeo-") as name:
        folder, pictures = Path(name), list[bytes]()

        def as_file(png: bytes) -> str:
            pictures.append(png)
            (folder / f"{len(pictures)}.png").write_bytes(png)
            return f"{len(pictures)}.png"

        content = {"title": title, "byline": byline, "blocks": blocks}
        text = json.dumps(content, default=as_file, ensure_ascii=False)
        (folder / "report.json").write_bytes(text.encode(errors="replace"))
        (folder / "report.typ").write_bytes((_HERE / "report.typ").read_bytes())
        # The maps' own font is always there. The system's serve the scripts that it lacks.
        fonts = Path(matplotlib.get_data_path(), "fonts", "ttf")
        return typst.compile(str(folder / "report.typ"), font_paths=[str(fonts)])
