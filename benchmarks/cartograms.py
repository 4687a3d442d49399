"""Cartograms beside ``carto-flow`` and ``cartogram``, each at its defaults."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import shapely

from benchmarks.harness import in_turn, measure, table
from benchmarks.layers import NAMES, layer, shape_kept

TOOLS = ("spatial_le", "carto-flow", "cartogram")
PEERS_BY_LAYER = {"london_wards": 1, "sweden_municipalities": 2, "england_wales_wards": 1}


def _score(before: Any, after: Any) -> dict[str, Any]:
    shapes = np.asarray(after.geometry.array)
    areas = shapely.area(shapes)
    error = np.abs(areas / areas.sum() / (before["size"] / before["size"].sum()) - 1).max()
    valid = shapely.is_valid(shapes).all() and shapely.coverage_is_valid(shapes)
    return {"error": error, "valid": bool(valid), "shape": shape_kept(before, after)}


def draw(name: str, tool: str) -> Callable[[], Any]:
    """Imports are part of the work, as they are in a new process."""
    frame = layer(name)

    def work() -> Any:
        if tool == "carto-flow":
            from carto_flow import MorphOptions, morph_gdf

            drawn = morph_gdf(
                frame, "size", options=MorphOptions(show_progress=False)
            ).to_geodataframe()
        elif tool == "cartogram":
            from cartogram import Cartogram

            drawn = Cartogram(frame, "size")
        else:
            from spatial_le import Areas

            drawn = Areas(frame).cartogram("size")
        return partial(_score, frame, drawn)

    return work


def main() -> None:
    """Print the table."""
    rows = []
    for name in NAMES:
        tools = TOOLS[: 1 + PEERS_BY_LAYER.get(name, 0)]
        runs = in_turn(*(partial(measure, draw, name, t, peer=t != TOOLS[0]) for t in tools))
        for tool, found in zip(tools, runs, strict=True):
            cost = [
                f"{found['cpu']:.1f}",
                f"{found['cpu'] / runs[0]['cpu']:.1f}",
                f"{found['gb']:.2f}",
            ]
            quality = [
                f"{found['error']:.3%}",
                "yes" if found["valid"] else "no",
                f"{found['shape']:.3f}",
            ]
            rows.append([name.replace("_", " "), tool, *cost, *quality])
    table(
        "Cartograms",
        ["Layer", "Tool", "CPU s", "Times ours", "GB", "Worst error", "Valid", "Shape kept"],
        rows,
    )
