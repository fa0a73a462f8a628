"""Write the study file."""

import io
import textwrap
from pathlib import Path

from pydantic import ValidationError
from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq

from sbo_core.errors import InputError
from sbo_core.study import Study
from sbo_core.study.faults import faults_of
from sbo_core.study.loading import shown
from sbo_templates.from_everest.documents import Place, Settings

_WIDTH = 100
_COMMENTS = {
    "controls": "The templates (*.j2) have each one as controls.NAME.",
    "simulators": "The paths in the deck lead from `paths_from`, which holds links to your files.",
    "economics": "Everest prices a day at its end, so a price begins here one day before its date.",
    "drilling": "Everest keeps a rig for a day more than `drill_time`. So each well has that day "
    "too, and to make up for it the dates here are a day earlier.",
    "design": "The initial guesses: your plan, which the answer is compared with.",
    "stop": "The first rule that fires ends the study; raise the budget to go on.",
}


def write_study(draft: Path, config: Place, study: Settings, notes: list[str]) -> None:
    """Raises InputError if the study is not valid."""
    study = {key: section for key, section in study.items() if section}
    try:
        Study.model_validate(study)
    except ValidationError as error:
        faults = (f"{config.at(*keys).key}: {cause}" for keys, cause in faults_of(error))
        heading = f"{shown(config.path)}: its study would not be valid:"
        raise InputError("\n  ".join([heading, *faults])) from None
    parts = [
        "# yaml-language-server: $schema=study.schema.json\n",
        _comment(f"A study of the Everest configuration {config.path.name}."),
        *("#\n" + _comment(note) for note in notes),
    ]
    for key, section in study.items():
        comment = _COMMENTS.get(key, "") if key != "economics" or "price_table" in section else ""
        parts += ["\n", _comment(comment), as_yaml({key: section})]
    (draft / "study.yaml").write_text("".join(parts), encoding="utf-8")


def as_yaml(settings: Settings) -> str:
    yaml, stream = YAML(), io.StringIO()
    yaml.width = _WIDTH
    yaml.indent(sequence=4, offset=2)
    yaml.representer.ignore_aliases = lambda _: True
    yaml.dump({key: _tidy(value) for key, value in settings.items()}, stream)
    return stream.getvalue()


def _tidy(value: object) -> object:
    """The innermost lists and mappings stand on one line, if they fit."""
    if not isinstance(value, dict | list):
        return int(value) if isinstance(value, float) and value.is_integer() else value
    tidy: CommentedMap | CommentedSeq
    if isinstance(value, dict):
        tidy, children = CommentedMap((k, _tidy(v)) for k, v in value.items()), [*value.values()]
    else:
        tidy, children = CommentedSeq(map(_tidy, value)), value
    is_flat = not any(isinstance(each, dict | list) for each in children)
    if is_flat and len(str(value)) < _WIDTH:
        tidy.fa.set_flow_style()
    return tidy


def _comment(text: str) -> str:
    lines = textwrap.wrap(text, _WIDTH - 2, break_long_words=False, break_on_hyphens=False)
    return "".join(f"# {line}\n" for line in lines)
