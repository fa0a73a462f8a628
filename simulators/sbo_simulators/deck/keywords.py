"""Split an Eclipse deck into keywords, without knowing what most of them mean.

The format cannot be parsed exactly without a table of every keyword. Here a keyword is a name that
stands alone on its line where no record is open, and its first eight characters count. The sets
below settle the cases in which that rule would go wrong.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import islice, takewhile
from pathlib import Path

from sbo_core.errors import InputError
from sbo_core.io.text import decode
from sbo_simulators.deck.skipping import depends_on_simulator, skips_left_blank

Record = list[str | None]

SECTIONS = ("RUNSPEC", "GRID", "EDIT", "PROPS", "REGIONS", "SOLUTION", "SUMMARY", "SCHEDULE")
NAMES_A_FILE = ("INCLUDE", "IMPORT", "GDFILE", "RESTART")
THINNING = ("RPTONLY", "RPTONLYO", "SUMTHIN")
"""These say how many of the time steps get a row in the summary."""

# Stray text leaves a record open. These must be found all the same.
_ALWAYS_KEYWORDS = {*SECTIONS, "INCLUDE", "START", "DATES", "TSTEP", "END", "ENDINC"}
# Their data may begin with a bare word alone on its line, which looks like a keyword.
_BEGINS_WITH_WORD = re.compile(r"INCLUDE|IMPORT|GDFILE|RESTART|RPT(RST|SCHED|SOL|GRID|PROPS)")
_SUMMARY_OF_NAMES = re.compile(r"(?!GMWSET)[WG].{2,}")
# Simulators pass over the rest of a keyword's line, as in `FIELD /` or `TSTEP second year`. A
# record may look the same, but begins with none of these, which are the ones that bear on a study.
_NEVER_A_RECORD = {
    *_ALWAYS_KEYWORDS,
    *NAMES_A_FILE,
    *("PATHS", "TITLE", "NOSIM", "SKIPREST", "ACTIONX", "ENDACTIO", *THINNING),
    *("WELSPECS", "WLIST", "WELTARG", "WTMULT", "WELOPEN", "WPOLYMER", "GCONINJE", "GCONPROD"),
    *("WCONINJE", "WCONPROD", "WCONHIST", "WCONINJH"),
}
_NEVER_A_RECORD_OF_RUNSPEC = {
    *("OIL", "WATER", "GAS", "POLYMER", "COMPS", "CO2STORE", "H2STORE", "PARALLEL"),
    *("FIELD", "METRIC", "LAB", "PVT-M"),
}
_NAME_LENGTH = 8

# Far above any real grid, and small enough that a slip of the finger does not exhaust memory.
_MAX_REPEAT = 200_000_000

# Starting with a literal newline lets the regex engine pass quickly over lines of numbers.
_NAME = re.compile(
    r"\n(?:[ \t]*(?P<alone>[A-Za-z][\w+]*+(?:-(?!-))?|PVT-M)[ \t]*(?:(?:--|==).*)?"
    r"|(?P<remarked>[A-Z][A-Z0-9-]*+)[ \t/].*)(?=\n)"
)
_RECORD_AS_REMARK = re.compile(r"\n\S+[ \t]+['\d].*/[ \t]*(--.*)?$")
_TOKEN = re.compile(r"""--.*|/.*|(?:\d+\*)?(?:'[^']*'|"[^"]*")|(?:[^\s,/-]|-(?!-))+""")
_REPEAT = re.compile(r"([0-9]{1,18})\*(.*)")
_FIRST_ITEM = re.compile(r"""^[ \t]*(?!--|==)('[^'\n]*'|"[^"\n]*"|\S+)""", re.MULTILINE)
_RECORD_GOES_ON = re.compile(r"(?:[^/-]|-(?!-)|--.*+)*+/")


@dataclass(frozen=True)
class Keyword:
    """A keyword, in upper case, with the place where it stands and the text that follows it."""

    name: str
    path: Path
    line: int
    text: str = field(repr=False)
    file: str = ""
    """The path that one of NAMES_A_FILE gives, with its alias looked up."""
    within: tuple[int, ...] = ()
    """The lines of the INCLUDEs that lead to it. A file may be included many times."""

    @property
    def records(self) -> list[Record]:
        """The items of each record, unquoted, with repeats expanded and None for a default.

        Empty records at the end, such as the lone slash that closes a list, are left out.
        """
        return [record for _, record in self.numbered_records]

    @cached_property
    def numbered_records(self) -> list[tuple[int, Record]]:
        """Each of `records` with the line on which it begins."""
        if self.name == "TITLE":
            return [(self.line + 1, [self.text.strip()])]
        records: list[tuple[int, Record]] = []
        items: Record = []
        first_line = self.line
        for line, text in enumerate(self.text.split("\n"), self.line):
            for token in _tokens(text):
                if not items:
                    first_line = line
                if token.startswith("/"):
                    records.append((first_line, items))
                    items = []
                else:
                    items += self._expand(token, line)
        list_was_closed = bool(records) and not records[-1][1]
        if items and not list_was_closed:
            raise self.error("the record does not end with a slash", first_line)
        while records and not records[-1][1]:
            records.pop()
        return records

    def lines_of(self, first_line: int) -> range:
        """The lines of the record that begins on `first_line`. No other record shares them."""
        lines = enumerate(self.text.split("\n")[first_line - self.line :], first_line)
        ends = (line for line, text in lines if any(each[0] == "/" for each in _tokens(text)))
        return range(first_line, next(ends) + 1)

    def naming(self, file: str) -> tuple[int, str]:
        """The line that gives the path of one of NAMES_A_FILE, and its text with another path."""
        item = _FIRST_ITEM.search(self.text)
        assert item
        rest = self.text[item.end() :].partition("\n")[0]
        return self.line + self.text.count("\n", 0, item.start()), f"  '{file}'{rest}"

    def error(self, cause: str, line: int | None = None) -> InputError:
        """An error that names the file, the line and this keyword."""
        return InputError(f"{self.path}:{line or self.line}: {self.name}: {cause}")

    def _expand(self, token: str, line: int) -> Record:
        if token == "*":
            return [None]
        if "*" not in token or not (repeat := _REPEAT.fullmatch(token)):
            return [_unquote(token)]
        count = int(repeat[1])
        if not 0 < count <= _MAX_REPEAT:
            raise self.error(f"a repeat count must be from 1 to {_MAX_REPEAT}, not {count}", line)
        return [_unquote(repeat[2]) if repeat[2] else None] * count


def read_keywords(deck: Path, *, e300: bool = False) -> Iterator[Keyword]:
    """The keywords of a deck in order, up to END, with each INCLUDE replaced by its contents.

    As in Eclipse and Flow, included paths are relative to the folder of `deck` at any depth.
    A deck is read as Eclipse 300 reads it if `e300` says so, or if it has COMPS.
    """
    return (each for each in walk(deck, e300=e300) if each.name not in ("INCLUDE", "PATHS"))


def walk(
    deck: Path,
    find: Callable[[Keyword], Path] | None = None,
    *,
    text: str | None = None,
    e300: bool = False,
) -> Iterator[Keyword]:
    """As `read_keywords`, with the INCLUDEs and PATHS too.

    `find` gives an INCLUDE's file. With `text`, the file `deck` need not exist.
    """

    @cache
    def is_e300() -> bool:
        with suppress(InputError):  # if it matters, the reading itself will meet it
            keywords = _walk(deck, find, text, lambda: False)
            runspec = takewhile(lambda each: each.name not in SECTIONS[1:], keywords)
            return e300 or any(each.name == "COMPS" for each in runspec)
        return e300

    return _walk(deck, find, text, is_e300)


def _walk(
    deck: Path,
    find: Callable[[Keyword], Path] | None,
    own_text: str | None,
    is_e300: Callable[[], bool],
) -> Iterator[Keyword]:
    aliases: dict[str, str] = {}
    section = ""

    def read(
        path: Path, text: str, parents: tuple[Path, ...], within: tuple[int, ...]
    ) -> Iterator[Keyword]:
        nonlocal section
        text = _plain(text)
        text = skips_left_blank(text, e300=depends_on_simulator(text) and is_e300())
        position, line = 0, 0
        match = _next_keyword("", section, text, 0)
        while match and (name := _name_in(match)) != "ENDINC":
            line += text.count("\n", position, match.end())
            position, own_line = match.end(), match[0]
            section = name if name in SECTIONS else section
            end, match = _end_of_data(name, section, text, position)
            keyword = Keyword(name, path, line, text[position:end], within=within)
            if _RECORD_AS_REMARK.match(own_line) and not _has_items(keyword):
                raise keyword.error("its data must begin on the next line; here they are ignored")
            if name == "PATHS":
                aliases.update({r[0]: r[1] for r in keyword.records if r[1:] and r[0] and r[1]})
            elif name in NAMES_A_FILE:
                keyword = _with_file(keyword, aliases)
            yield keyword
            if name == "INCLUDE":
                child = find(keyword) if find else deck.parent / keyword.file
                try:
                    contents = decode(child.read_bytes())
                except (OSError, ValueError) as error:
                    raise keyword.error(f"cannot read {child}: {_cause(error)}") from None
                if child.resolve() in parents:
                    raise keyword.error(f"{child} includes itself")
                yield from read(child, contents, (*parents, child.resolve()), (*within, line))

    try:
        root = decode(deck.read_bytes()) if own_text is None else own_text
    except (OSError, ValueError) as error:
        raise InputError(f"{deck}: cannot read the deck: {_cause(error)}") from None
    for keyword in read(deck, root, (deck.resolve(),), ()):
        if keyword.name == "END":
            return
        yield keyword


def _plain(text: str) -> str:
    """With a newline at each end."""
    for odd, plain in (("\xa0", " "), ("\f", " "), ("\x1a", "")):
        text = text.replace(odd, plain)
    return f"\n{text}\n"


def _cause(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)


def _end_of_data(
    name: str, section: str, text: str, start: int
) -> tuple[int, re.Match[str] | None]:
    """Where the data that begin at `start` end, and the next keyword."""
    if name == "TITLE":
        end = max(text.find("\n", start + 1), start)
        return end, _next_keyword("", section, text, end)
    match = _next_keyword(name, section, text, start)
    return match.start() if match else len(text), match


def _next_keyword(name: str, section: str, text: str, start: int) -> re.Match[str] | None:
    """After the data of the keyword `name`, which begin at `start`."""
    is_open = bool(
        _BEGINS_WITH_WORD.fullmatch(name)
        or (section == "SUMMARY" and _SUMMARY_OF_NAMES.fullmatch(name))
    )
    known = _NEVER_A_RECORD | (_NEVER_A_RECORD_OF_RUNSPEC if section == "RUNSPEC" else set())
    for match in _NAME.finditer(text, start):
        ends = [token[0] == "/" for token in islice(_tokens_before(text, start, match.start()), 2)]
        is_data = not ends[0] if ends else is_open
        if match["alone"]:
            is_keyword = not is_data or not name or match["alone"].upper() in _ALWAYS_KEYWORDS
        else:
            is_known = _name_in(match) in known and name != "PATHS"  # GRID may be an alias
            list_is_closed = ends == [True, True]
            is_keyword = list_is_closed or (is_known and not is_data)
        if is_keyword:
            return match
    return None


def _has_items(keyword: Keyword) -> bool:
    return any(each[0] != "/" for each in _tokens_before(keyword.text, 0, len(keyword.text)))


def _name_in(match: re.Match[str]) -> str:
    return (match["alone"] or match["remarked"]).upper()[:_NAME_LENGTH]


def _tokens_before(text: str, start: int, end: int) -> Iterator[str]:
    """From the last to the first."""
    while end > start:
        line_start = text.rfind("\n", start, end)
        yield from reversed(_tokens(text[line_start:end]))
        end = line_start


def _tokens(line: str) -> list[str]:
    """A line's items. A slash comes with the rest of its line, which is a comment."""
    if line.lstrip().startswith("=="):
        return []
    return [token for token in _TOKEN.findall(line) if not token.startswith("--")]


def _unquote(token: str) -> str:
    quoted = len(token) > 1 and token[0] in "'\"" and token[-1] == token[0]
    return token[1:-1].strip() if quoted else token


def _with_file(keyword: Keyword, aliases: dict[str, str]) -> Keyword:
    """The keyword with its `file`, and with the path in quotes, lest a slash end the record."""
    text, name = keyword.text, ""
    if item := _FIRST_ITEM.search(text):
        written = item[1]
        if written[0] not in "'\"":
            # The last slash of a bare path ends the record, unless another follows to do that.
            has_end = "/" in written and not _RECORD_GOES_ON.match(text, item.end())
            written = (written.rpartition("/")[0] if has_end else written).rstrip("/")
            text = f"{text[: item.start(1)]}'{written}'{text[item.start(1) + len(written) :]}"
        name = _unquote(written)
    if not name and keyword.name == "INCLUDE":
        raise keyword.error("the file name is missing")

    def look_up(alias: re.Match[str]) -> str:
        if alias[1] not in aliases:
            raise keyword.error(f"no PATHS keyword defines {alias[0]}")
        return aliases[alias[1]]

    file = re.sub(r"\$([\w-]+)", look_up, name).replace("\\", "/")
    return replace(keyword, text=text, file=file)
