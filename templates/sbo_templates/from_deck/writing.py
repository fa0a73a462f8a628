"""Write the templates and the study file."""

import json
import os
import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import jinja2

from sbo_core.io.text import decode
from sbo_simulators.coarsening import can_pay
from sbo_simulators.deck.skipping import skips_as_comments
from sbo_simulators.run_folder.gathering import free_name
from sbo_templates.from_deck.controls import Choice
from sbo_templates.from_deck.drilling import CONTROL
from sbo_templates.from_deck.ensemble import as_ranges, generalized
from sbo_templates.from_deck.reading import INCLUDED, Deck
from sbo_templates.from_deck.templates import Templates, escaped, including

_SMALL_FILE = 2**20
"""Bytes. A larger file holds a grid, which Jinja would be slow to render for every simulation."""
_LONGEST_PATH = 200
"""What a path in a study file may have."""
_FURTHEST_UP = 2
"""A study that lies further from its decks is unlikely to be moved together with them."""
_PLACEHOLDER_COST = 100
_LARGEST_SEARCH = 200
_RUNS_PER_REALIZATION = 3
"""The plan, the answer, and as many again for the search."""


def write_lone_deck(draft: Path, folder: Path, deck: Deck, choice: Choice) -> None:
    """Beside the copy of the deck. The copies that templates replace are removed."""
    # The user may want to write {{ realization }} or a control into one of these paths.
    naming = {each.path for each in deck.keywords if each.file}
    templates = Templates(deck, choice, 0, {p for p in naming if p.stat().st_size <= _SMALL_FILE})
    write_files(draft, templates.texts(deck.path.name))
    for path in templates.paths & deck.copies.keys():
        path.unlink()
    keys: dict[str, object] = {"template": f"{deck.path.name}.j2"}
    if any((draft / INCLUDED).glob("*")):
        keys["files"] = INCLUDED
    elif (draft / INCLUDED).exists():
        (draft / INCLUDED).rmdir()
    keys["original"] = escaped(_from_study(folder, [deck.source.path])[0])
    _write_study(draft, deck, choice, [], name=deck.path.stem, **keys)


def write_ensemble(draft: Path, folder: Path, decks: Mapping[int, Deck], choice: Choice) -> None:
    """Only the files that hold controls are written, and once if they are alike in all decks."""
    everywhere = set.intersection(
        *({deck.path.name, *(Path(k.file).name for k in deck.keywords)} for deck in decks.values())
    )
    first_number, first = next(iter(decks.items()))
    stem = Path(_unnumbered(first.path.name, first_number, everywhere)).stem
    main = free_name(f"{stem if re.match(r'[^._-]', stem) else 'CASE'}.DATA")
    texts = {
        number: Templates(deck, choice, at, _with_skips(deck)).texts(
            main, partial(_unnumbered, number=number, everywhere=everywhere)
        )
        for at, (number, deck) in enumerate(decks.items())
    }
    files, template = shared_files(texts, f"{main}.j2")
    write_files(draft, files)
    homes = {number: deck.source.home for number, deck in decks.items()}
    originals = {number: deck.source.path for number, deck in decks.items()}
    _write_study(
        draft,
        first,
        choice,
        list(decks),
        name=Path(main).stem,
        template=template,
        paths_from=_pattern(draft, folder, homes, "links/folder-{}"),
        original=_pattern(draft, folder, originals, f"links/{Path(main).stem}-{{}}.DATA"),
    )


def _unnumbered(name: str, number: int, everywhere: set[str]) -> str:
    """A file's name without the realization's number, unless all have a file of that name."""
    without = re.sub(rf"[-_]?(?<!\d)0*{number}(?!\d)(?!.*(?<!\d)0*{number}(?!\d))", "", name)
    return name if name in everywhere or not without else without


def _with_skips(deck: Deck) -> set[Path]:
    """As templates, these lose what an older Flow would not skip, lest it undo a control."""
    texts = {path: decode(path.read_bytes()) for path in deck.schedule_files}
    return {path for path, text in texts.items() if skips_as_comments(text, e300=deck.e300) != text}


def shared_files(texts: Mapping[int, Mapping[str, str]], main: str) -> tuple[dict[str, str], str]:
    """The files to write, and the study's `template`. Those that differ get a folder each."""
    shared: dict[str, str] = {}
    for name in set.intersection(*(set(each) for each in texts.values())):
        if (text := generalized({key: each[name] for key, each in texts.items()})) is not None:
            shared[name] = text
    if all(each.keys() == shared.keys() for each in texts.values()):
        return shared, main
    files = {f"templates/{name}": text for name, text in shared.items()}
    for number, own in texts.items():
        files[f"templates/{number}/{main}"] = including(main)
        files |= {f"templates/{number}/{n}": text for n, text in own.items() if n not in shared}
    # Jinja finds a template from the folder of the main one, which is the realization's.
    for name in shared:
        files = {
            path: text.replace(including(name), including(f"../{name}"))
            for path, text in files.items()
        }
    return files, f"templates/{{{{ realization }}}}/{main}"


def _pattern(draft: Path, folder: Path, paths: Mapping[int, Path], link: str) -> str:
    """For the study file. Paths that follow no pattern get links that do."""
    spelt = map(escaped, _from_study(folder, list(paths.values())))
    pattern = generalized(dict(zip(paths, spelt, strict=True)))
    if pattern and len(pattern) <= _LONGEST_PATH and "\\" not in pattern:
        return pattern
    for number, path in paths.items():
        (draft / link).parent.mkdir(exist_ok=True)
        (draft / link.format(number)).symlink_to(path.absolute())
    return link.format("{{ realization }}")


def _from_study(folder: Path, paths: list[Path]) -> list[str]:
    """Links stay as they are named, unless a path leads back out of one."""
    whole = [
        each.parent.resolve() / each.name if ".." in each.parts else each
        for each in map(Path.absolute, paths)
    ]
    common = Path(os.path.commonpath([folder.resolve(), *whole]))
    is_near = common.name and len(folder.resolve().parts) - len(common.parts) <= _FURTHEST_UP
    return [os.path.relpath(each, folder.resolve()) if is_near else str(each) for each in whole]


def write_files(folder: Path, files: Mapping[str, str]) -> None:
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def first_budget(variables: int, realizations: int) -> int:
    """In simulations."""
    return min(10 + 10 * variables, _LARGEST_SEARCH) + _RUNS_PER_REALIZATION * realizations


def _write_study(
    draft: Path, deck: Deck, choice: Choice, realizations: list[int], **keys: object
) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["number"] = lambda value: repr(value).removesuffix(".0")
    environment.filters["quoted"] = partial(json.dumps, ensure_ascii=False)
    controls, order = choice.controls, choice.order
    variables = sum(len(control.plan) for control in controls) + len(order.days if order else ())
    text = environment.get_template("study.yaml.j2").render(
        {"files": None, "paths_from": None} | keys,
        deck=deck,
        has_coarse_model=can_pay(deck.source.path),
        cost=_PLACEHOLDER_COST,
        controls=controls,
        order=order,
        order_name=CONTROL,
        starts=choice.starts,
        realizations=as_ranges(realizations),
        budget=first_budget(variables, len(realizations)),
    )
    (draft / "study.yaml").write_text(text, encoding="utf-8")
