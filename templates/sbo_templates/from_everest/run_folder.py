"""The files of Everest's run folder: those installed, and what each written one would hold."""

import json
import os
from pathlib import Path
from typing import Any, TypeVar

from sbo_core.study.items import as_meant
from sbo_core.study.section import Number
from sbo_templates.from_everest.config import Config, Data
from sbo_templates.from_everest.controls import Controls, Variable
from sbo_templates.from_everest.documents import Place, open_document
from sbo_templates.from_everest.installed import Installed, in_run_folder
from sbo_templates.from_everest.steps import Step
from sbo_templates.from_everest.templates import Rendered, names_in
from sbo_templates.from_everest.wells import (
    ListedWell,
    Well,
    Wells,
    as_wells,
)

_File = TypeVar("_File")


class RunFolder:
    """At first as it is before the first job, with the data and the templates installed."""

    def __init__(
        self, config: Config, place: Place, controls: Controls, installed: Installed
    ) -> None:
        self._controls, self._installed = controls, installed
        self._wells_file = Wells(_wells_of(config))
        self.files: dict[str, object] = {"wells.json": self._wells_file}
        """The written ones."""
        folder = place.path.absolute().parent
        for at, data in enumerate(config.install_data):
            self._install(data, folder, place.at("install_data", at))
        if installed.has("wells.json"):
            if config.wells:
                raise place.at("wells").error("`install_data` gives a wells.json too; keep one")
            del self.files["wells.json"]
        inputs = [*(f"{group.name}.json" for group in config.controls), "wells.json"]
        for at, each in enumerate(config.install_templates):
            step = Step("template", [], place.at("install_templates", at))
            inputs += [_beside(folder, each.extra_data)] if each.extra_data else []
            self.render(_beside(folder, each.template), each.output_file, inputs, step)

    def _install(self, data: Data, folder: Path, place: Place) -> None:
        if (data.source is None) == (data.data is None):
            raise place.error("needs either `source` or `data`")
        if data.source is None:
            self._installed.write(json.dumps(as_meant(data.data)), data.target, place)
        else:  # a Path would lose a slash at the end, which bears on where a folder goes
            self._installed.add(os.path.join(folder, data.source), data.target, place)  # noqa: PTH118

    def render(self, template: str, output: str, inputs: list[str], step: Step) -> None:
        """A template knows each input file by its stem."""
        path = self.source(template, step.place)
        wanted, values = names_in(path), dict[str, Any]()
        for name in (each for each in inputs if Path(each).stem in wanted):
            if variables := self._controls.of_file(in_run_folder(name)):
                group = values.setdefault(Path(name).stem, {})
                for each in variables:
                    holder = group if each.index is None else group.setdefault(each.name, {})
                    key = each.name if each.index is None else str(each.index)
                    holder[key] = self._controls.read(each)
            elif self.files.get(in_run_folder(name)) is self._wells_file:
                values["wells"] = list(map(_listing, self._wells_file.members))
            else:
                values[Path(name).stem] = self.document(name, step).typed()
        self.write(output, Rendered(path, values, step))

    def write(self, name: str, contents: object) -> None:
        self.files[in_run_folder(name)] = contents

    def written(self, name: str, kind: type[_File], step: Step) -> _File | None:
        contents = self.files.get(in_run_folder(name))
        if contents is None or isinstance(contents, kind):
            return contents
        raise step.error(f"cannot take {name} from the job or template that writes it")

    def source(self, name: str, place: Place) -> Path:
        if in_run_folder(name) in self.files:
            raise place.error(f"{name} is written anew for each run, but here it must not change")
        return self._installed.common(name, place)

    def document(self, name: str, step: Step) -> Place:
        return open_document(self.source(name, step.place))

    def wells(self, name: str, step: Step) -> Wells:
        if wells := self.written(name, Wells, step):
            return wells
        return self.listed(self.document(name, step).read_all(list[ListedWell]), step)

    def listed(self, wells: list[ListedWell], step: Step) -> Wells:
        return as_wells(wells, lambda name: self.source(name, step.place))

    def replaced(self, name: str, step: Step) -> list[Variable]:
        """The variables of a group's file. The numbers of any other file are fixed ones."""
        if variables := self._controls.of_file(in_run_folder(name)):
            return self._controls.replace(variables)
        file, group = self.document(name, step), Path(name).stem
        if not (numbers := file.read(dict[str, Number])):
            raise file.error("is empty")
        return [Variable(group, k, None, v, v, v, False, file.at(k)) for k, v in numbers.items()]


def _listing(well: Well) -> dict[str, object]:
    time = {} if well.drill_time is None else {"drill_time": well.drill_time}
    return {"name": well.name, **time}


def _beside(folder: Path, name: str) -> str:
    """A file beside the configuration, or else in the run folder."""
    return str(folder / name) if os.path.lexists(folder / name) else name


def _wells_of(config: Config) -> tuple[Well, ...]:
    """Without `wells`, they are the variables of the groups that control wells."""
    groups = (each for each in config.controls if each.type == "well_control")
    names = dict.fromkeys(each.name for group in groups for each in group.variables)
    return tuple([Well(each.name, each.drill_time) for each in config.wells] or map(Well, names))
