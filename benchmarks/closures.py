"""The closures' errors in simulation, for ``docs/closures.md``."""

import numpy as np
import pandas as pd

import spatial_le as sle
from benchmarks.harness import ROOT, table
from spatial_le.plotting import style
from spatial_le.studies.truth import AGES, national_schedule

SIZES = [2000, 5000, 11_700, 29_000, 100_000]
REPLICATES = 20_000
OLD = AGES == 85
# The true rates, as multiples of England's; then the deaths recorded, as multiples of the true.
SCENARIOS = {
    "England 2001": (1, 1),
    "All rates at 0.7": (0.7, 1),
    "Truly higher rate at 85+": (np.where(OLD, 1.5, 1), 1),
    "Care home deaths at 85+": (1, np.where(OLD, 1.5, 1)),
}


def _truth(factor: float) -> pd.DataFrame:
    """A population as young as London's."""
    rates, lived = national_schedule()
    people = lived * np.interp(AGES, [30, 85], [1, 0.4])
    keys = {"sex": np.repeat(["female", "male"], len(AGES)), "age": np.tile(AGES, 2)}
    return pd.DataFrame(
        keys
        | {"deaths": (1e4 * rates * factor * people).ravel(), "population": 1e4 * people.ravel()}
    )


def _scores(true: float, recorded: float) -> pd.DataFrame:
    """Score against the true rates, although the deaths come from the recorded ones."""
    areas = sle.simulation_study(
        _truth(true * recorded),
        sizes=SIZES,
        replicates=REPLICATES,
        seed=1,
        estimators={
            "chiang": "chiang",
            "silcocks": "silcocks",
            "brass": "brass",
            "shrunk": sle.Shrunk(rate=_open_rates()),
        },
    ).areas
    real = sle.life_expectancy(_truth(true)).set_index("sex")["estimate"]
    areas["bias"] += areas["truth"] - areas["sex"].map(real)
    areas["rmse"] = np.hypot(areas["bias"], areas["se"])
    if np.any(recorded != 1):
        areas["coverage"] = np.nan
    return areas.groupby(["size", "estimator"], sort=False)[
        ["bias", "rmse", "coverage", "undefined"]
    ].mean()


def _open_rates() -> dict[str, float]:
    """The shrunk closure borrows from a region at England's rates."""
    return dict(zip(("female", "male"), national_schedule()[0][:, -1].tolist(), strict=True))


def main() -> None:
    """Print the table, and draw its figure."""
    import matplotlib.pyplot as plt

    figure, panels = plt.subplots(
        1, len(SCENARIOS), figsize=(11, 3.4), sharey=True, layout="constrained"
    )
    rows = []
    for ax, (name, factors) in zip(panels, SCENARIOS.items(), strict=True):
        scores = _scores(*factors)
        rmse = scores["rmse"].unstack(sort=False)
        for color, closure in zip(style.PALETTE, rmse, strict=False):
            ax.plot(
                rmse.index,
                rmse[closure] / rmse["chiang"],
                "o-",
                color=color,
                label=closure,
                markersize=4,
            )
        ax.set(xscale="log", xlabel="Person-years")
        ax.set_xticks(SIZES[::2], [f"{size:,}" for size in SIZES[::2]])
        ax.minorticks_off()
        ax.spines[["top", "right"]].set_visible(False)
        style.set_title(ax, name, simulated=False)
        for size in SIZES[::2]:
            cells = [
                f"{row.bias:+.2f} / {row.rmse:.2f}"
                + ("" if np.isnan(row.coverage) else f" / {row.coverage:.0f}")
                for row in scores.loc[size].itertuples()
            ]
            rows.append(
                [name, f"{size:,}", *cells, f"{scores.loc[(size, 'chiang'), 'undefined']:.0f}%"]
            )
    panels[0].set_ylabel("RMSE over Chiang's (simulated)")
    panels[0].legend(frameon=False)
    figure.savefig(ROOT / "docs/images/closures.png", dpi=100)
    table("Bias / RMSE / coverage", ["Scenario", "Person-years", *rmse, "Chiang undefined"], rows)
