"""``read_counts`` beside ``pandas.read_csv``, on a file of 14 million rows and a tenth of it."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness import in_turn, measure, table


def write(path: str, areas: int) -> Callable[[], Any]:
    """Two sexes, 20 bands and ten years."""
    import pandas as pd
    import pyarrow as pa
    import pyarrow.csv

    bands = ["0", "1-4", *(f"{age}-{age + 4}" for age in range(5, 90, 5)), "90+"]
    levels = [[f"E01{n:06d}" for n in range(areas)], ["female", "male"], range(2010, 2020), bands]
    frame = pd.MultiIndex.from_product(levels, names=["area", "sex", "year", "age"]).to_frame(
        index=False
    )
    rng = np.random.default_rng(0)
    frame["population"] = 1 + rng.poisson(40, len(frame))
    frame["deaths"] = rng.poisson(
        frame["population"] * np.resize(np.geomspace(5e-5, 0.2, 20), len(frame))
    )
    options = pyarrow.csv.WriteOptions(quoting_style="none")
    return lambda: pyarrow.csv.write_csv(pa.Table.from_pandas(frame), path, options)


def ours(path: str) -> Callable[[], Any]:
    """Read, check and pool the ten years."""
    import spatial_le as sle

    return lambda: sle.read_counts(path, period="2010-2019")


def pandas_read(path: str) -> Callable[[], Any]:
    """Read only."""
    import pandas as pd

    return lambda: pd.read_csv(path)


def main() -> None:
    """Print the table."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "counts.csv")
        for areas in (3500, 35_000):
            measure(write, path, areas)
            theirs, found = in_turn(
                *(partial(measure, case, path, repeats=3) for case in (pandas_read, ours))
            )
            times = [
                f"{theirs['cpu']:.2f}",
                f"{found['cpu']:.2f}",
                f"{found['cpu'] / theirs['cpu']:.1f}",
            ]
            rows.append([f"{areas * 400:,}", *times, f"{found['gb']:.2f}"])
    table(
        "Reading and pooling",
        ["Rows", "`read_csv`, CPU s", "`read_counts`, CPU s", "Ratio", "GB"],
        rows,
    )
