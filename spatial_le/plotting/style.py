"""The one style of every figure."""

from typing import Any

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
    ax.set_title(literal(title), loc="left", fontsize=11, color=INK)
    if simulated:
        ax.annotate(
            SIMULATED_NOTE,
            (1, 1),
            xycoords="axes fraction",
            ha="right",
            va="top",
            fontsize=8,
            color=MUTED,
            style="italic",
        )
