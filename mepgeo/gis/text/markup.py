"""XML as a tree, and the plain text of HTML."""

import re
from html import unescape
from html.parser import HTMLParser
from xml.etree.ElementTree import Element, TreeBuilder  # nosec B405
from xml.parsers import expat

__all__ = ["Element", "html_lines", "parse_xml"]


def parse_xml(data: bytes) -> Element:
    """Tags lose their prefixes, which exporters often do not declare. Entities are refused."""

    def refuse(*_: object) -> None:
        raise OSError("it declares XML entities, which are not read")

    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler = lambda tag, named: builder.start(tag.split(":")[-1], named)
    parser.EndElementHandler = lambda tag: builder.end(tag.split(":")[-1])
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = refuse
    try:
        parser.Parse(data, True)
    except (expat.ExpatError, ValueError, LookupError) as reason:
        raise OSError(f"the file is cut short, or is not valid XML ({reason})") from None
    return builder.close()


class _Lines(HTMLParser):
    text = ""

    def handle_starttag(self, tag: str, attrs: object) -> None:
        ends_a_line = tag in ("tr", "br", "p", "div", "li", "dt")
        self.text += "\t" if tag in ("td", "th", "dd") else "\n" * ends_a_line

    def handle_data(self, data: str) -> None:
        self.text += re.sub(r"\s", " ", data)


def html_lines(text: str) -> list[str]:
    """Its lines as a browser shows them, with a tab before each cell of a table."""
    if "<" not in text:
        return unescape(text).replace("\xa0", " ").splitlines()
    parser = _Lines()
    parser.feed(text)
    parser.close()
    return parser.text.split("\n")
