"""A line of `forward_model`, and its arguments."""

from argparse import ArgumentParser, Namespace
from dataclasses import dataclass
from datetime import date
from typing import NoReturn

from sbo_core.errors import InputError
from sbo_core.io.tables.dates import parse_date
from sbo_templates.from_everest.documents import Place


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(message)


@dataclass(frozen=True)
class Step:
    name: str
    words: list[str]
    place: Place

    def error(self, cause: str) -> InputError:
        return self.place.error(f"{self.name}: {cause}")

    def arguments(self, usage: str) -> Namespace:
        arguments, rest = self.known_arguments(usage)
        if rest:
            raise self.error(f"the arguments {' '.join(rest)} are not understood")
        return arguments

    def known_arguments(self, usage: str) -> tuple[Namespace, list[str]]:
        """By a usage such as `-i/--input [-r/--range:2]`, where 2 is how many values it takes."""
        parser = _Parser(add_help=False)
        for option in usage.split():
            spellings, _, count = option.strip("[]").partition(":")
            names, required = spellings.split("/"), not option.startswith("[")
            if count == "0":
                parser.add_argument(*names, action="store_true")
            else:
                values = int(count) if count.isdigit() else count or None
                parser.add_argument(*names, required=required, nargs=values)
        try:
            return parser.parse_known_args(self.words)
        except ValueError as error:
            raise self.error(str(error)) from None

    def day(self, text: str | None) -> date | None:
        try:
            return parse_date(text) if text else None
        except ValueError as error:
            raise self.error(str(error)) from None

    def number(self, text: str | None, default: float = 1.0) -> float:
        try:
            number = default if text is None else float(text)
            int(number)  # which fails unless it is finite
        except (ValueError, OverflowError):
            raise self.error(f"expected a number, not {text!r}") from None
        return number
