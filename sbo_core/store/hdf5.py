"""`study.h5`, format version 1, as docs/store.md describes it."""

import json
import math
from collections import defaultdict
from dataclasses import fields
from pathlib import Path

import h5py

from sbo_core.data.records import Best, Cycle, Outlook, Phase, Request, Simulation, StopReason
from sbo_core.errors import InputError, SboError
from sbo_core.store import columns
from sbo_core.store.columns import ControlColumns, read_rows, write_numbers, write_texts
from sbo_core.store.contents import Contents, Setup
from sbo_core.store.durable import replacing

FORMAT_VERSION = 1
_NO_REALIZATION = -1
_JSON_PARTS = [part.name for part in fields(Setup) if part.name != "text"]
_OUTLOOK = [part.name for part in fields(Outlook)]


def write(path: Path, contents: Contents) -> None:
    layout = ControlColumns(contents.setup.settings["controls"])
    # Nobody opens a file that is being written, so HDF5's own locks could only fail.
    with replacing(path) as draft, h5py.File(draft, "w", locking=False) as file:
        file.attrs["format_version"] = FORMAT_VERSION
        file["study/text"] = columns.encoded(contents.setup.text).decode()
        for part in _JSON_PARTS:
            file[f"study/{part}"] = json.dumps(getattr(contents.setup, part), indent=1)
        variables = file.create_group("variables")
        write_texts(variables, control=(name for name, _ in layout.variables))
        write_numbers(variables, int, period=(period for _, period in layout.variables))
        _write_simulations(file, contents, layout)
        _write_cycles(file.create_group("cycles"), contents.cycles, layout)


def read(path: Path, *, series: bool = True) -> Contents:
    try:
        with h5py.File(path, "r", locking=False) as file:
            if (version := file.attrs["format_version"]) != FORMAT_VERSION:
                raise InputError(
                    f"{path} has format version {version}, and this release reads version "
                    f"{FORMAT_VERSION}; upgrade prefect-sbo"
                )
            parts = {part: json.loads(file[f"study/{part}"][()]) for part in _JSON_PARTS}
            setup = Setup(text=file["study/text"].asstr()[()], **parts)
            layout = ControlColumns(setup.settings["controls"])
            requests, simulations = _read_simulations(file, layout, series)
            return Contents(setup, _read_cycles(file["cycles"], requests, layout), simulations)
    except (OSError, KeyError, ValueError) as error:
        if "lock" in str(error).replace(str(path), "").replace("block", ""):
            raise SboError(
                f"{path} is sound, but HDF5 cannot lock it. Close it in other programs, or unset "
                f"HDF5_USE_FILE_LOCKING ({error})"
            ) from error
        raise InputError(f"{path} cannot be read as a study: {error}") from error


def _write_simulations(file: h5py.File, contents: Contents, layout: ControlColumns) -> None:
    requests = [request for cycle in contents.cycles for request in cycle.requests]
    finished, costs = contents.simulations, contents.costs()
    rows = [finished.get(each.number) or Simulation(each, None, attempts=0) for each in requests]
    group = file.create_group("simulations")
    write_numbers(
        group,
        int,
        number=(each.number for each in requests),
        cycle=(each.cycle for each in requests),
        realization=(
            _NO_REALIZATION if each.realization is None else each.realization for each in requests
        ),
        attempts=(row.attempts for row in rows),
    )
    write_numbers(
        group,
        float,
        seconds=(row.seconds for row in rows),
        cost=(costs.get(each.number, 0.0) for each in requests),
    )
    write_texts(
        group,
        simulator=(each.simulator for each in requests),
        status=(
            "succeeded" if row.succeeded else "failed" if each.number in finished else "pending"
            for each, row in zip(requests, rows, strict=True)
        ),
        folder=(row.folder for row in rows),
        error=(row.error for row in rows),
        log_tail=(row.log_tail for row in rows),
    )
    group["controls"] = layout.matrix([each.controls for each in requests])
    columns.write_named(group.create_group("outputs"), [row.outputs or {} for row in rows])
    columns.write_series(group.create_group("series"), rows)


def _read_simulations(
    file: h5py.File, layout: ControlColumns, with_series: bool
) -> tuple[list[Request], dict[int, Simulation]]:
    group = file["simulations"]
    rows, all_outputs = read_rows(group), columns.read_named(group["outputs"])
    all_series = columns.read_series(group["series"] if with_series else {}, len(rows))
    requests, simulations = [], {}
    for row, outputs, (series, units) in zip(rows, all_outputs, all_series, strict=True):
        request = Request(
            controls=layout.point(row["controls"]),
            realization=None if row["realization"] == _NO_REALIZATION else row["realization"],
            **{name: row[name] for name in ("simulator", "number", "cycle")},
        )
        requests.append(request)
        if row["status"] != "pending":
            simulations[request.number] = Simulation(
                request,
                outputs if row["status"] == "succeeded" else None,
                series=series,
                units=units,
                **{key: row[key] for key in ("seconds", "attempts", "folder", "error", "log_tail")},
            )
    return requests, simulations


def _write_cycles(group: h5py.Group, cycles: list[Cycle], layout: ControlColumns) -> None:
    bests, outlooks = [cycle.best for cycle in cycles], [cycle.outlook for cycle in cycles]
    write_numbers(group, int, number=(cycle.number for cycle in cycles))
    write_texts(
        group,
        phase=(cycle.phase for cycle in cycles),
        settings=(cycle.settings for cycle in cycles),
        stop_reason=(cycle.stop_reason or "" for cycle in cycles),
        message=(cycle.message for cycle in cycles),
    )
    write_numbers(
        group,
        float,
        hours=(cycle.hours for cycle in cycles),
        best_value=(best.value if best else math.nan for best in bests),
        best_sd=(best.sd if best else math.nan for best in bests),
        **{
            name: [getattr(outlook, name) if outlook else math.nan for outlook in outlooks]
            for name in [*_OUTLOOK, "value_of_information"]
        },
    )
    write_numbers(group, bool, best_estimated=(bool(best and best.estimated) for best in bests))
    group["best_controls"] = layout.matrix([best.controls if best else None for best in bests])
    for name in ("hyperparameters", "validation"):
        columns.write_named(group.create_group(name), [getattr(cycle, name) for cycle in cycles])


def _read_cycles(group: h5py.Group, requests: list[Request], layout: ControlColumns) -> list[Cycle]:
    by_cycle = defaultdict(list)
    for request in requests:
        by_cycle[request.cycle].append(request)
    named = [columns.read_named(group[name]) for name in ("hyperparameters", "validation")]
    cycles = []
    for row, hyperparameters, validation in zip(read_rows(group), *named, strict=True):
        best = outlook = None
        if not math.isnan(row["best_value"]):
            controls = layout.point(row["best_controls"])
            best = Best(controls, row["best_value"], row["best_estimated"], row["best_sd"])
        if not math.isnan(row["cost"]):
            outlook = Outlook(**{name: row[name] for name in _OUTLOOK})
        cycles.append(
            Cycle(
                phase=Phase(row["phase"]),
                requests=tuple(by_cycle[row["number"]]),
                best=best,
                outlook=outlook,
                hyperparameters=hyperparameters,
                stop_reason=StopReason(row["stop_reason"]) if row["stop_reason"] else None,
                validation=validation,
                **{name: row[name] for name in ("number", "settings", "hours", "message")},
            )
        )
    return cycles
