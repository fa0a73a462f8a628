"""The stretches of a deck that a simulator passes over.

Every simulator skips from SKIP to ENDSKIP. Eclipse 100 and Flow also skip from SKIP100, and read
what follows SKIP300. Eclipse 300 does the opposite.
"""

import re

_SKIPPED = {
    e300: re.compile(
        rf"\n[ \t]*(?P<opening>SKIP|{own}|PYINPUT)[ \t]*(?:--.*)?(?=\n)"
        r"(?s:.*?)(?:\n[ \t]*(?:ENDSKIP|PYEND)\b.*|(?=\n\Z))"
        rf"|\n[ \t]*(?:{other}|ENDSKIP)\b.*",
        re.IGNORECASE,
    )
    for e300, own, other in ((False, "SKIP100", "SKIP300"), (True, "SKIP300", "SKIP100"))
}
_FOR_ONE_SIMULATOR = re.compile(r"\n[ \t]*SKIP[13]00", re.IGNORECASE)


def depends_on_simulator(text: str) -> bool:
    return bool(_FOR_ONE_SIMULATOR.search(text))


def skips_left_blank(text: str, *, e300: bool) -> str:
    """Of a text with a newline at each end. Every line keeps its number."""
    return _SKIPPED[e300].sub(lambda skipped: "\n" * skipped[0].count("\n"), text)


def skips_as_comments(text: str, *, e300: bool) -> str:
    """A file's text, for a simulator that would run what stands between SKIP and ENDSKIP."""

    def comment(block: re.Match[str]) -> str:
        is_skip = (block["opening"] or "").upper().startswith("SKIP")
        return block[0].replace("\n", "\n-- ") if is_skip else block[0]

    return _SKIPPED[e300].sub(comment, f"\n{text}\n")[1:-1]
