"""Turns the manual's Markdown into HTML. It knows only what the manual uses."""

from __future__ import annotations

import re
from collections.abc import Iterator
from html import escape

_BLOCKS = re.compile(r"^```\w*\n(?P<code>(?s:.*?))^```$|(?P<lines>(?:^(?!```).+\n?)+)", re.MULTILINE)
_ITEM = re.compile(r"^(?:-|[0-9]+\.) ", re.MULTILINE)


def to_html(text: str) -> str:
    return "\n".join(_blocks(text))


def anchor(heading: str) -> str:
    """As code hosts make them, so that the pages' links work in both."""
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


def _blocks(text: str) -> Iterator[str]:
    for match in _BLOCKS.finditer(text):
        block = (match["lines"] or "").rstrip()
        if not block or block.startswith("    "):
            yield f"<pre>{escape(block or match['code'] or '')}</pre>"
        elif block.startswith("#"):
            marks, _, heading = block.partition(" ")
            # A heading that ends with an algorithm's id can be found by that alone, whatever its name.
            named = re.search(r"`(\w+)`$", heading)
            yield f'<a id="{named[1]}"></a>' if named else ""
            yield f'<h{len(marks)} id="{anchor(heading)}">{_inline(heading)}</h{len(marks)}>'
        elif block.startswith("|"):
            header, _, *rows = block.split("\n")
            yield f"<table>{_row(header, 'th')}{''.join(_row(row, 'td') for row in rows)}</table>"
        elif _ITEM.match(block):
            tag = "ul" if block.startswith("-") else "ol"
            yield f"<{tag}>{''.join(f'<li>{_inline(item)}</li>' for item in _ITEM.split(block)[1:])}</{tag}>"
        else:
            yield f"<p>{_inline(block)}</p>"


def _row(line: str, tag: str) -> str:
    cells = (cell.replace(r"\|", "|") for cell in re.split(r"(?<!\\)\|", line)[1:-1])
    return "<tr>" + "".join(f"<{tag}>{_inline(cell.strip())}</{tag}>" for cell in cells) + "</tr>"


def _inline(text: str) -> str:
    # Stars within code are not emphasis.
    text = re.sub(r"`([^`]+)`", lambda code: f"<code>{code[1].replace('*', '&#42;')}</code>", escape(text))
    text = re.sub(r"!\[([^]]*)\]\(([^)]+)\)", r'<img alt="\1" src="\2">', text)
    text = re.sub(r"\[([^]]+)\]\(([^)]+)\)", lambda link: f'<a href="{_page(link[2])}">{link[1]}</a>', text)
    return re.sub(r"\*([^*]+)\*", r"<em>\1</em>", re.sub(r"\*\*([^*]+)\*\*", r"<strong>\1</strong>", text))


def _page(address: str) -> str:
    return re.sub(r"\.md(?=#|$)", ".html", address)
