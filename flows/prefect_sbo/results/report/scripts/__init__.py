"""The page's scripts, and the policy that lets them run and nothing else."""

from base64 import b64encode
from collections.abc import Iterable
from hashlib import sha256
from importlib.metadata import distribution
from pathlib import Path

from jinja2.utils import htmlsafe_json_dumps
from markupsafe import Markup

_PLOTLY = "plotly/package_data/plotly.min.js"
_OURS = ("table.js", "charts.js", "cycles.js", "parallel.js", "surface.js")
"""Each may use what those before it declare."""


def scripts() -> list[Markup]:
    """Plotly's, of which only the charts that need neither WebGL nor `eval` are used, and ours."""
    paths = [Path(str(distribution("plotly").locate_file(_PLOTLY)))]
    paths += [Path(__file__).with_name(name) for name in _OURS]
    return [Markup(path.read_text(encoding="utf-8")) for path in paths]


def policy(scripts: Iterable[str]) -> str:
    """A Content-Security-Policy. Plotly styles elements inline, and saves a picture as a blob."""
    digests = (b64encode(sha256(each.encode()).digest()).decode() for each in scripts)
    allowed = " ".join(f"'sha256-{digest}'" for digest in digests) or "'none'"
    return (
        f"default-src 'none'; script-src {allowed}; style-src 'unsafe-inline'; "
        "img-src data: blob:; base-uri 'none'; form-action 'none'"
    )


def as_data(data: object) -> Markup:
    """JSON in which no text can end the element that holds it."""
    return htmlsafe_json_dumps(data, separators=(",", ":"), allow_nan=False)
