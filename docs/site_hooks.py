"""Makes the site from the pages as they are read in the repository, with the README at the front."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

import gtfs_seat

DOCS = Path(__file__).parent
README = (DOCS.parent / "README.md").read_text(encoding="utf-8")


def on_config(config: MkDocsConfig) -> None:
    """Pages go in the order of the README's last section, and any that it does not list come after."""
    listed = re.findall(r"\]\(docs/([\w-]+\.md)", README.rpartition("\n## ")[2])
    pages = dict.fromkeys([*listed, *sorted(page.name for page in DOCS.glob("*.md"))])
    config.nav = ["index.md", *pages]


def on_files(files: Files, config: MkDocsConfig) -> None:
    files.append(File.generated(config, "index.md", content=README.replace("](docs/", "](")))


def on_page_markdown(markdown: str, **_: object) -> str:
    markdown = markdown.replace("](../README.md", "](index.md")
    # The site does not hold the repository's other files, so a link to one becomes its path.
    markdown = re.sub(r"\[([^\]]+)\]\(\.\./([^)#]+)[^)]*\)", r"\1 (`\2`)", markdown)
    return markdown.replace("<!-- reference -->", _reference())


def _reference() -> str:
    public = [name for name in dir(gtfs_seat) if not name.startswith("_")]
    sections = {
        "Functions": [name for name in public if name.islower()],
        "Classes": [name for name in public if not name.islower()],
        "Charts": ["charts"],
    }
    return "\n\n".join(
        line
        for heading, names in sections.items()
        for line in (f"## {heading}", *(f"::: gtfs_seat.{name}" for name in names))
    )
