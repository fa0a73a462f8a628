"""`study.h5`, as the package describes it. Version 1 is read too, and written back as 2."""

import json
import math
from collections import defaultdict
from dataclasses import fields
from pathlib import Path

import h5py

from sbo_core.data.records import Best, Cycle, Outlook, Phase, Request, Simulation, StopReason
from sbo_core.errors import InputError
from sbo_core.store import columns
from sbo_core.store.columns import ControlColumns, read_rows, write_numbers, write_texts
from sbo_core.store.contents import Contents, Setup
from sbo_core.store.durable import replacing

FORMAT_VERSION = 2
_NO_REALIZATION = -1
_JSON_PARTS = [part.name for part in fields(Setup) if part.name != "text"]
_NAMED = ("hyperparameters", "validation", "state")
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
        # Given a path, HDF5 would lock the file, and fail where another program has it open.
        with path.open("rb") as stream, h5py.File(stream, "r") as file:
            if (version := file.attrs["format_version"]) not in (1, FORMAT_VERSION):
                raise InputError(
                    f"{path} has format version {version}, and this release reads up to "
                    f"{FORMAT_VERSION}; upgrade prefect-sbo"
                )
            held = (part for part in _JSON_PARTS if part in file["study"])
            parts = {part: json.loads(file[f"study/{part}"][()]) for part in held}
            setup = Setup(text=file["study/text"].asstr()[()], **parts)
            layout = ControlColumns(setup.settings["controls"])
            requests, simulations = _read_simulations(file, layout, series)
            return Contents(setup, _read_cycles(file["cycles"], requests, layout), simulations)
    except (OSError, KeyError, ValueError) as error:
        raise InputError(f"{path} cannot be read as a study: {error}") from error


def _write_simulations(file: h5py.File, contents: Contents, layout: ControlColumns) -> None:
    requests = [request for cycle in contents.cycles for request in cycle.requests]
    finished, costs = contents.simulations, contents.costs()
    told = {number: order for order, number in enumerate(finished, start=1)}
    statuses = contents.statuses()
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
        coarse_model=(row.coarse_model for row in rows),
        told=(told.get(each.number, 0) for each in requests),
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
        status=(statuses[each.number] for each in requests),
        set_aside=(row.set_aside for row in rows),
        folder=(row.folder for row in rows),
        error=(row.error for row in rows),
        log_tail=(row.log_tail for row in rows),
    )
    group["controls"] = layout.matrix([each.controls for each in requests])
    columns.write_named(group.create_group("outputs"), [row.outputs or {} for row in rows])
    columns.write_series(group.create_group("series"), rows)


def _read_simulations(
    file: h5py.File, layout: ControlColumns, with_series: bool
) -> tuple[list[tuple[Request, str]], dict[int, Simulation]]:
    """Each request with its status, and the finished ones in the order in which they came in."""
    group = file["simulations"]
    rows, all_outputs = read_rows(group), columns.read_named(group["outputs"])
    all_series = columns.read_series(group["series"] if with_series else {}, len(rows))
    requests, simulations, told = [], {}, {}
    for row, outputs, (series, units) in zip(rows, all_outputs, all_series, strict=True):
        request = Request(
            controls=layout.point(row["controls"]),
            realization=None if row["realization"] == _NO_REALIZATION else row["realization"],
            **{name: row[name] for name in ("simulator", "number", "cycle")},
        )
        requests.append((request, row["status"]))
        told[request.number] = row.get("told", request.number)
        if row["status"] in ("succeeded", "failed", "set_aside"):
            simulations[request.number] = Simulation(
                request,
                outputs if row["status"] == "succeeded" else outputs or None,
                series=series,
                units=units,
                set_aside=row.get("set_aside", ""),
                coarse_model=row.get("coarse_model", 0),
                **{key: row[key] for key in ("seconds", "attempts", "folder", "error", "log_tail")},
            )
    return requests, dict(sorted(simulations.items(), key=lambda item: told[item[0]]))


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
    for name in _NAMED:
        columns.write_named(group.create_group(name), [getattr(cycle, name) for cycle in cycles])


def _read_cycles(
    group: h5py.Group, requests: list[tuple[Request, str]], layout: ControlColumns
) -> list[Cycle]:
    by_cycle, withdrawn = defaultdict(list), defaultdict(list)
    for request, status in requests:
        by_cycle[request.cycle].append(request)
        if status == "withdrawn":
            withdrawn[request.cycle].append(request.number)
    named = {name: columns.read_named(group[name]) for name in _NAMED if name in group}
    cycles = []
    for index, row in enumerate(read_rows(group)):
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
                stop_reason=StopReason(row["stop_reason"]) if row["stop_reason"] else None,
                withdrawn=tuple(withdrawn[row["number"]]),
                **{name: rows[index] for name, rows in named.items()},  # type: ignore[arg-type]
                **{name: row[name] for name in ("number", "settings", "hours", "message")},
            )
        )
    return cycles
