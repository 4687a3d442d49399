"""The one style of every figure."""

from typing import Any

import numpy as np

from spatial_le.arrays import Bools, Floats

INK, MUTED, GRID = "#22272b", "#5f6a72", "#e3e6e8"
# Okabe and Ito's colour-blind-safe set.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
SEQUENTIAL = "viridis"
SIMULATED_NOTE = "Simulated data"


def literal(text: object) -> str:
    """Text that matplotlib will show as it is, not as mathematics."""
    return str(text).replace("$", r"\$")


def axes(ax: Any, size: tuple[float, float] = (6.4, 4.2)) -> Any:
    """The given axes, or those of a new figure."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=size, layout="compressed")[1]


def set_title(ax: Any, title: str, simulated: bool) -> None:
    """A title at the left, which says so if the data are simulated."""
    ax.set_title(literal(title), loc="left", fontsize=11, color=INK, pad=15 if simulated else 6)
    if simulated:
        note = {"fontsize": 8, "color": MUTED, "style": "italic", "va": "bottom"}
        ax.annotate(
            SIMULATED_NOTE,
            (0, 1),
            (0, 2),
            xycoords="axes fraction",
            textcoords="offset points",
            **note,
        )


def finish_chart(
    ax: Any, title: str, labels: tuple[str, str], simulated: bool, legend: bool = True
) -> Any:
    """Give a chart its title, axis labels, quiet frame and legend."""
    ax.set_xlabel(literal(labels[0]), color=MUTED)
    ax.set_ylabel(literal(labels[1]), color=MUTED)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(MUTED)
    ax.tick_params(colors=MUTED, labelsize=9)
    ax.grid(axis="y", color=GRID, linewidth=0.7)
    ax.set_axisbelow(True)
    set_title(ax, title, simulated)
    if legend and ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, fontsize=9)
    return ax


def points(ax: Any, x: Floats, y: Floats, flagged: Bools) -> None:
    """A scatter in which flagged areas are hollow, and missing ones are counted in the legend."""
    missing = np.isnan(x + y)
    size = float(np.clip(4000 / len(x), 5, 28))
    sound, doubtful = ~missing & ~flagged, ~missing & flagged
    ax.scatter(x[sound], y[sound], size, color=PALETTE[0], alpha=0.65, linewidths=0)
    if doubtful.any():
        ax.scatter(
            x[doubtful],
            y[doubtful],
            size,
            facecolors="none",
            edgecolors=PALETTE[1],
            linewidths=0.8,
            label="Flagged",
        )
    note_missing(ax, int(missing.sum()))


def note_missing(ax: Any, count: int) -> None:
    """Say in the legend how many areas could not be drawn."""
    if count:
        ax.plot([], [], " ", label=f"{count:,} missing, not shown")


def label_bands(ax: Any, labels: list[str]) -> None:
    """Name age bands that stand at 0, 1, 2 and so on, skipping some if they are many."""
    step = -(-len(labels) // 22)
    ax.set_xticks(
        range(len(labels))[::-step],
        labels[::-step],
        rotation=60,
        ha="right",
        rotation_mode="anchor",
    )


def size_axis(ax: Any, sizes: Floats) -> None:
    """An x axis of populations, logarithmic if they span much."""
    if np.nanmax(sizes, initial=0) > 10 * np.nanmin(sizes, initial=np.inf):
        ax.set_xscale("log")
    else:
        ax.locator_params(axis="x", nbins=6)
    ax.xaxis.set_major_formatter("{x:,.0f}")
