"""A simulator: what it costs, how far to trust it, and how to run it."""

import re
import shlex
from collections.abc import Collection, Iterator
from itertools import accumulate
from typing import Annotated, Any, ClassVar, Protocol, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from sbo_core.errors import InputError
from sbo_core.io.text import folded
from sbo_core.registry import Registry
from sbo_core.study.section import (
    Count,
    Fault,
    Name,
    NonNegative,
    Number,
    Positive,
    Section,
    Whole,
    refuse,
    suggestion,
)


class KindRules(Protocol):
    """What a study asks of a kind of simulator. `sbo_simulators.runners.kind` describes it all."""

    keys: ClassVar[Collection[str]]
    needs: ClassVar[Collection[str]]
    identity: ClassVar[Collection[str]]
    Options: ClassVar[type[BaseModel]]
    writes_summary: ClassVar[bool]


KINDS: Registry[type[KindRules]] = Registry("prefect_sbo.simulators", "kind of simulator")

RUNNING_KEYS = {
    "timeout",
    "retries",
    "threads",
    "processes",
    "launcher",
    "environment",
    "installation",
    "licence",
    "seats",
    "original",
}
"""They say how a simulator is run, and change none of its results."""

_KEYS_OF_KINDS = ("template", "files", "command", "results", "function")
_KEYS_OF_DECKS = ("paths_from", "original")
_KEYS_OF_THE_MODEL = ("kind", "template", "paths_from", "files", "options")
_KEYS_OF_THE_PROGRAM = ("command", "launcher", "environment", "installation", "licence", "seats")
_LAUNCHING = re.compile(r"(?:^|[ /])(?:mpirun|mpiexec|orterun|srun|eclrun|flowrun)\b.*")
_RANKS = re.compile(r"(?:^| )(?:--?np?[ =]?|--ntasks[ =])([1-9][0-9]{0,5})(?: |$)")


def _words(launcher: object) -> object:
    try:
        return shlex.split(launcher) if isinstance(launcher, str) else launcher
    except ValueError:
        raise ValueError("has a quote that is never closed") from None


def _variables(environment: dict[str, str]) -> dict[str, str]:
    refuse(
        ((name,), "a variable's name is letters, digits and _, and does not begin with a digit")
        for name in environment
        if not (name.isascii() and name.isidentifier())
    )
    return environment


def _limit_name(name: str) -> str:
    if set(name) & set("/%&><?#"):  # Prefect refuses these, or puts them into a URL as they are
        raise ValueError("the name of a concurrency limit cannot hold any of / % & > < ? #")
    return name


def _installed(kind: str, info: ValidationInfo) -> str:
    """A study file's kind as its package spells it."""
    if info.context is None or kind in KINDS.names:
        return kind
    alike = [name for name in KINDS.names if folded(name) == folded(kind)]
    if not alike:
        choices = ", ".join(map(repr, KINDS.names))
        raise ValueError(f"expected one of {choices}, not {kind!r}; or install the package with it")
    return alike[0]


class Simulator(Section):
    """A model, and how to run it. The first is the reference; the others approximate it."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    name: Name
    """Its name in results and messages."""
    kind: Annotated[Name, AfterValidator(_installed)] = "waterflood"
    """`waterflood`, `opm_flow`, `eclipse`, `command`, `python`, or one that a package adds."""
    coarsens: Name | None = None
    """The name of the reference, to make this simulator a coarse model of its decks.

    It is run as the reference is, on one core. Without `cost`, it costs its share of the run time.
    """
    cells: Annotated[Whole, Field(ge=10)] | None = None
    """About how many cells a coarse model has. Without it, the size is chosen and may grow."""
    template: Name | None = None
    """The Jinja template of the deck or input file.

    Its path may hold `{{ realization }}`, which the rendered file's name leaves out.
    """
    paths_from: Name | None = None
    """The folder from which the paths in a deck lead, at any depth.

    It may hold `{{ realization }}`. Without it they lead from the template's folder.
    """
    files: tuple[str, ...] = ()
    """What else the run folder needs: files and folders, which may hold `{{ realization }}`."""
    command: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """The program and its arguments, one word each."""
    results: Name | None = None
    """The JSON file that a `command` writes."""
    function: Name | None = None
    """`FILE.py:FUNCTION`, for the kind `python`."""
    options: dict[str, Any] | None = None
    """The settings of a kind that a package adds."""
    original: Annotated[str, Field(min_length=1)] | None = None
    """The untouched deck, whose production the template must give with the plan's values.

    The plan is the first of `design.points`. The path may hold `{{ realization }}`.
    """
    timeout: Positive | None = None
    """Seconds for each attempt. Set it, since a run that cannot converge may crawl for days."""
    retries: Annotated[Whole, Field(le=100)] = 0
    """Further attempts after a failure."""
    threads: Annotated[Count, Field(le=4096)] = 1
    """Flow's threads, and `OMP_NUM_THREADS` and its BLAS equivalents for every kind."""
    processes: Annotated[Count, Field(le=100_000)] | None = None
    """How many processes a simulation starts, so that it gets as many cores.

    Without it, that is read from the likes of `mpirun -np 4`, or from an Eclipse deck's PARALLEL.
    """
    launcher: Annotated[tuple[str, ...], BeforeValidator(_words)] | None = None
    """The words that go before the command, such as `mpirun -np 4`."""
    environment: Annotated[dict[str, str], AfterValidator(_variables)] | None = None
    """Variables to set for it. $NAME in a value is that variable of the machine where it runs."""
    installation: Name | None = None
    """A block that gives `command`, `launcher`, `environment`, `licence` and `seats`."""
    licence: Annotated[Name, AfterValidator(_limit_name)] | None = None
    """The Prefect concurrency limit that each simulation holds a slot of."""
    seats: Annotated[Count, Field(le=1_000_000)] | None = None
    """The size that the study gives that limit. Without it, the limit must exist."""

    cost: NonNegative = 0.0
    """The cost of each attempt, in the objective's unit."""
    cost_per_hour: NonNegative = 0.0
    """The cost of an hour of measured run time, which is added to `cost`."""
    inadequacy: NonNegative | None = None
    """The variance of its error in the objective, in the objective's unit squared.

    It is learnt unless given. The reference is exact unless it is given.
    """
    bias: Number | None = None
    """How much it overstates the objective on average. It is learnt unless given."""

    @model_validator(mode="after")
    def _is_consistent(self, info: ValidationInfo) -> Self:
        # Only a study file has a context. A stored study opens where its kind is not installed.
        faults = [] if info.context is None or self.coarsens else list(self._kind_faults())
        if self.cells and not self.coarsens:
            faults.append((("cells",), "applies only to a simulator that `coarsens` another"))
        if self.seats and not (self.licence or self.installation):
            faults.append((("seats",), "needs `licence`, the name of the limit that it sets"))
        refuse(faults)
        return self

    def _kind_faults(self) -> Iterator[Fault]:
        try:
            kind = KINDS[self.kind]
        except InputError as error:
            yield ("kind",), str(error)
            return
        allowed = {*kind.keys, *(_KEYS_OF_DECKS if kind.writes_summary else ())}
        for key in (*_KEYS_OF_KINDS, *_KEYS_OF_DECKS):
            if getattr(self, key) and key not in allowed:
                yield (key,), f"does not apply to the kind {self.kind}"
            may_be_installed = key == "command" and self.installation
            if key in kind.needs and not (getattr(self, key) or may_be_installed):
                yield (), f"the kind {self.kind} needs `{key}`"
        options, known = self.options or {}, kind.Options.model_fields
        for key in options.keys() - known.keys():
            yield (
                ("options", key),
                f"the kind {self.kind} has no such option{suggestion(key, known)}",
            )
        try:
            kind.Options.model_validate({key: options[key] for key in options if key in known})
        except ValidationError as error:
            yield from ((("options", *each["loc"]), each["msg"]) for each in error.errors())

    def checked_kind(self) -> Any:
        """The class of its kind. Raises InputError unless that is installed and takes its keys."""
        for place, cause in self._kind_faults():
            raise InputError(": ".join([f"the simulator {self.name}", *map(str, place), cause]))
        return KINDS[self.kind]

    @property
    def identity(self) -> list[str]:
        """The keys that say which model it is."""
        own = KINDS[self.kind].identity if self.kind in KINDS.names else ()
        return ["kind", "coarsens", *own]

    @property
    def writes_summary(self) -> bool:
        """Where its kind is not installed, its template counts as plain text."""
        return self.kind in KINDS.names and KINDS[self.kind].writes_summary

    @property
    def ranks(self) -> int:
        """How many processes it starts. In a command, `-n 4` counts only after a known launcher."""
        launching = _LAUNCHING.search(" ".join(self.command or ()))
        match = _RANKS.search(" ".join([*(self.launcher or ()), launching[0] if launching else ""]))
        return self.processes or (int(match[1]) if match else 1)

    @property
    def cores(self) -> int:
        return self.ranks * self.threads

    def on_one_process(self) -> Self:
        """With 1 for the 4 of `mpirun -np 4`, in its launcher or its command."""

        def alone(words: tuple[str, ...] | None, start: int) -> tuple[str, ...] | None:
            text = " ".join(words or ())
            if not words or not (ranks := _RANKS.search(text, start)):
                return words
            ends = accumulate(len(word) + 1 for word in words)
            return tuple(
                word.removesuffix(ranks[1]) + "1" if end == ranks.end(1) + 1 else word
                for word, end in zip(words, ends, strict=True)
            )

        launching = _LAUNCHING.search(" ".join(self.command or ()))
        command = alone(self.command, launching.start()) if launching else self.command
        return self.model_copy(update={"launcher": alone(self.launcher, 0), "command": command})

    def charge(self, seconds: float, attempts: int = 1) -> float:
        """The cost of a simulation that took `seconds` over all its attempts."""
        return self.cost * attempts + self.cost_per_hour * seconds / 3600


def with_coarse_models(simulators: tuple[Simulator, ...]) -> tuple[Simulator, ...]:
    """Give each coarse model the reference's deck, and its way of running unless it has its own."""
    reference = simulators[0]
    refuse(
        ((index, key), cause)
        for index, each in enumerate(simulators)
        if each.coarsens
        for key, cause in _coarse_faults(each, reference)
    )

    def filled(coarse: Simulator) -> Simulator:
        keys = {*_KEYS_OF_THE_MODEL, *_KEYS_OF_THE_PROGRAM, "timeout", "retries"}
        taken = {key: getattr(reference, key) for key in keys - coarse.model_fields_set}
        return coarse.model_copy(update=taken | {"processes": 1})

    return tuple(filled(each) if each.coarsens else each for each in simulators)


def _coarse_faults(coarse: Simulator, reference: Simulator) -> Iterator[tuple[str, str]]:
    if coarse is reference:
        yield "coarsens", "the first simulator is the reference; list the full model first"
    elif coarse.coarsens != reference.name:
        yield "coarsens", f"expected the name of the first simulator, {reference.name!r}"
    elif reference.kind in KINDS.names and not reference.writes_summary:
        yield "coarsens", f"needs a deck, and the kind {reference.kind} runs none"
    for key in (*_KEYS_OF_THE_MODEL, "results", "function", "original"):
        if key in coarse.model_fields_set and getattr(coarse, key) not in (
            None,
            getattr(reference, key),
        ):
            yield key, "does not apply to a coarse model, which is made from the reference's deck"
