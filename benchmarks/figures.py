"""Markdown tables for standard output, and plots for docs/images."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from numpy.typing import ArrayLike

IMAGES = Path(__file__).parents[1] / "docs" / "images"
OUR_COLOURS = ("#0b5cad", "#3fa7d6", "#7bc8a4")
OTHER_COLOURS = ("#d1495b", "#e08e0b", "#7a5195", "#6c757d", "#2e7d32")

Curve = Mapping[float, Sequence[float]]
"""The regret of each seed, by cost."""


def quartiles(values: ArrayLike, digits: int = 2) -> str:
    """`median (lower quartile to upper)`. Infinity stands for a seed that never got there."""
    ordered = np.sort(np.asarray(values, dtype=float))
    huge = np.where(np.isfinite(ordered), ordered, 1e300)
    low, median, high = (
        f"{value:,.{digits}f}" if value < 1e200 else "never"
        for value in np.quantile(huge, [0.25, 0.5, 0.75])
    )
    return f"{median} ({low} to {high})"


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)


def plot(
    name: str,
    panels: Mapping[str, Mapping[str, Curve]],
    x_label: str,
    y_label: str,
    *,
    level: tuple[float, str] | None = None,
    floor: float | None = None,
) -> None:
    """Medians with a band between the quartiles. With a `floor`, regret is on a log scale."""
    figure = Figure(figsize=(3 + 4.2 * len(panels), 4.2), layout="constrained")
    plain = FuncFormatter(lambda value, _: f"{value:,g}")
    for axes, (title, curves) in zip(
        figure.subplots(1, len(panels), squeeze=False)[0], panels.items(), strict=True
    ):
        ours, others = iter(OUR_COLOURS), iter(OTHER_COLOURS)
        for label, curve in curves.items():
            colour = next(ours if label.startswith("prefect-sbo") else others)
            costs = sorted(curve)
            bands = np.array([np.quantile(curve[cost], [0.25, 0.5, 0.75]) for cost in costs])
            low, median, high = bands.clip(min=floor or -np.inf).T
            marker = "o" if len(costs) < 20 else None
            axes.plot(costs, median, color=colour, label=label, marker=marker, markersize=4)
            axes.fill_between(costs, low, high, color=colour, alpha=0.13, linewidth=0)
        if level:
            axes.axhline(level[0], color="black", linewidth=0.8, linestyle=":", label=level[1])
        axes.set(title=title, xlabel=x_label, ylabel=y_label, xscale="log")
        axes.set_yscale("log" if floor else "linear")
        for axis in (axes.xaxis, axes.yaxis) if floor else (axes.xaxis,):
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter(plain)
            axis.set_minor_formatter(NullFormatter())
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.2)
        axes.legend(frameon=False, fontsize="small")
    IMAGES.mkdir(exist_ok=True)
    figure.savefig(IMAGES / f"{name}.png", dpi=110)
