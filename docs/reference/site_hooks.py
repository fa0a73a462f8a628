"""MkDocs hooks that bring into the site what the manual links to outside docs/."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[2]

PAGES = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md"}
_LINK = re.compile(r"(?<=\]\()(?!\w+:)[^)#\s]+")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Links are written for the repository, so each is pointed at its place in the site."""
    outside: dict[str, Path] = {}

    def relinked(page: Path) -> str:
        def place(link: re.Match[str]) -> str:
            target = (page.parent / link[0]).resolve()
            if not target.is_file():
                return link[0]  # MkDocs will warn of it
            if target.is_relative_to(ROOT / "docs"):
                return target.relative_to(ROOT / "docs").as_posix()
            name = target.relative_to(ROOT).as_posix()
            if name not in PAGES:
                outside[f"{name}.txt"] = target  # which a browser shows, whatever it holds
            return PAGES.get(name, f"{name}.txt")

        return _LINK.sub(place, page.read_text(encoding="utf-8"))

    for page in files.documentation_pages():
        page.content_string = relinked(ROOT / "docs" / page.src_uri)
    for source, name in PAGES.items():
        files.append(File.generated(config, name, content=relinked(ROOT / source)))
    for name, path in outside.items():
        files.append(File.generated(config, name, abs_src_path=str(path)))
    return files
