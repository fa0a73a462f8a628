"""Tell a run that was refused its licence from one that failed.

A refusal is tried again without end, so a failure must not pass for one. Licensed programs speak of
their licence in every run, and may be refused by one server and served by the next.
"""

import re
from collections.abc import Sequence

_LICENCE = r"licen[cs](?:es?|ing)(?!\.(?:txt|md))"
_FEW_WORDS = r"(?: [\w'\"./@:()-]+){0,4}? "
_REFUSED = re.compile(
    "|".join(
        [
            r"(?:licen[cs](?:e|ing)|flexlm|flexnet|\brlm)(?: manager| server| check-?out)?"
            r":? ?(?:error|failure|failed|denied|refused|expired|has expired)\b",
            rf"(?:cannot|can't|could ?n[o']t|unable to|failed to|error) (?:connect|contact|reach"
            rf"|check(?:ing)? ?out|obtain|acquir|get|find)\w*{_FEW_WORDS}{_LICENCE}\b",
            rf"{_LICENCE}(?: server| manager)?{_FEW_WORDS}(?:down|unavailable|unreachable"
            r"|not available|not respond\w*|all in use|not be (?:checked out|obtained|acquired))\b",
            rf"\bno{_FEW_WORDS}{_LICENCE}{_FEW_WORDS}(?:available|free|found|left)\b",
            rf"\bno (?:free|valid|available|more) {_LICENCE}|all {_LICENCE} (?:are )?in use",
            r"licensed number of users already reached|not allowed in license",
        ]
    ),
    re.IGNORECASE,
)
_WAITING = re.compile(rf"(?:waiting|queu\w+) for{_FEW_WORDS}{_LICENCE}\b", re.IGNORECASE)
_ASIDE = re.compile(
    r"[\d: ]*--\s|\W*(?:warning\b|note\b|if\b|in case\b|for\b|on an?\b)", re.IGNORECASE
)
_DOES_WITHOUT = re.compile(r"\b(?:continuing|proceeding|falling back)\b", re.IGNORECASE)
_WENT_ON = re.compile(
    rf"{_LICENCE}{_FEW_WORDS}(?<!not )(?<!not be )(?:granted|checked out|acquired|obtained|ok)\b"
    rf"|\b(?:got|obtained|acquired|checked out|using){_FEW_WORDS}{_LICENCE}\b"
    r"|converg|diverg|(?:time ?step|iteration)\W+[1-9]",
    re.IGNORECASE,
)


def refusal_in(lines: Sequence[str]) -> str | None:
    """The line that tells of a refusal, among a failed run's last, unless the run went on."""
    refusal = None
    for line in (" ".join(each.split()) for each in lines):
        if _DOES_WITHOUT.search(line):
            refusal = None
        elif _REFUSED.search(line) and not _ASIDE.match(line):
            refusal = refusal or line
        elif _WENT_ON.search(line):
            refusal = None
    # A program that stands in a queue for its licence until its timeout has no later word.
    return refusal or next((line.strip() for line in lines[-1:] if _WAITING.search(line)), None)
