"""Numbers as people read them."""

_EXACT_FROM, _EXACT_TO = 1e4, 1e15


def amount(value: float, unit: str = "") -> str:
    """`91,604,218 USD`, or `0.397887`: whole where the number is large, else six digits."""
    value += 0.0  # so that -0 is 0
    text = f"{value:,.0f}" if _EXACT_FROM <= abs(value) < _EXACT_TO else f"{value:,.6g}"
    return f"{text} {unit}".rstrip()
