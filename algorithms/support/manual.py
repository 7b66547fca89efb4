"""The manual that ships with the plugin, as pages that a browser opens."""

from __future__ import annotations

import configparser
import shutil
from pathlib import Path

import qgis.utils
from qgis.core import QgsProcessingUtils

from .markdown import to_html
from .page_style import STYLE

_PLUGIN = Path(__file__).parents[2]


def plugin_version() -> str:
    metadata = configparser.ConfigParser(interpolation=None)
    metadata.read(_PLUGIN / "metadata.txt", encoding="utf-8")
    return metadata.get("general", "version", fallback="")


def help_url(page: str, section: str = "") -> str:
    """Of a page in docs/, or of "README"."""
    source = Path("README.md") if page == "README" else Path("docs", f"{page}.md")
    # A command line's temporary folder is gone by the time that its output is read.
    if qgis.utils.iface is not None:
        try:
            return (_rendered() / source).with_suffix(".html").as_uri() + (f"#{section}" if section else "")
        except OSError:
            pass  # the Markdown is still readable
    return (_PLUGIN / source).as_uri()


def _rendered() -> Path:
    folder = Path(QgsProcessingUtils.tempFolder()) / "isopleth-manual"
    front = folder / "README.html"
    if not front.exists():
        shutil.copytree(_PLUGIN / "docs" / "images", folder / "docs" / "images", dirs_exist_ok=True)
        for source in [*(_PLUGIN / "docs").glob("*.md"), _PLUGIN / "README.md"]:
            head = f'<!DOCTYPE html>\n<meta charset="utf-8"><title>Isopleth</title><style>{STYLE}</style>'
            body = f'<p><a href="{front.as_uri()}">Isopleth</a></p>{to_html(source.read_text(encoding="utf-8"))}'
            (folder / source.relative_to(_PLUGIN)).with_suffix(".html").write_text(head + body, encoding="utf-8")
    return folder
