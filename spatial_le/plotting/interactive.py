"""An interactive map, on folium."""

import html
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatial_le.areas.stored import flags_of
from spatial_le.arrays import Objects
from spatial_le.counts.provenance import is_simulated
from spatial_le.language.names import meanings
from spatial_le.language.phrases import (
    from_to,
    localised,
    say,
    to_say,
)
from spatial_le.plotting import style
from spatial_le.plotting.classes import Scheme
from spatial_le.plotting.fills import MISSING, Fill, fills_of
from spatial_le.plotting.naming import describe_column, display_names
from spatial_le.spatial.antimeridian import unwrapped
from spatial_le.spatial.polygons import drawable, numbers_in, on_earth, reprojected

if TYPE_CHECKING:
    import folium

# A map with no CRS, or a local one, is drawn in Leaflet's flat coordinates, at this size.
FLAT_WIDTH = 80
LEGEND_PIXELS = 200


def inert(text: object) -> str:
    """Text that neither the browser nor folium's templates will interpret."""
    return html.escape(str(text)).translate({ord(c): f"&#{ord(c)};" for c in "{}`\\"})


def explore(
    areas: gpd.GeoDataFrame,
    column: str,
    name: str | None,
    scheme: Scheme,
    k: int,
    tiles: "str | folium.TileLayer | None",
) -> "folium.Map":
    """See `spatial_le.Areas.explore`."""
    import folium

    from spatial_le.plotting.base_map import base_map

    [fill] = fills_of([(areas, column)], scheme, k, None)
    absent = np.where(fill.withheld, say("Withheld"), say("Missing"))
    estimates = np.where(fill.colored, _shown(areas, column), absent)
    fields = {to_say("Area"): display_names(areas, name), to_say("Estimate"): estimates.tolist()}
    if {f"{column}_lci", f"{column}_uci"} <= set(areas):
        limits = zip(
            *(_shown(areas, column + part) for part in ("_lci", "_uci")), absent, strict=True
        )
        intervals = [from_to(low, high) if low else why for low, high, why in limits]
        fields[to_say("Interval")] = intervals
    if f"{column}_flag" in areas:
        fields[to_say("Flag")] = [" ".join(meanings(bits)) for bits in flags_of(areas, column)]
    colors = np.where(fill.colored, fill.colors, str(MISSING["facecolor"]))
    table = (
        pd.DataFrame(fields).map(inert).assign(color=colors, dashed=fill.flagged | ~fill.colored)
    )
    layer = gpd.GeoDataFrame(table, geometry=_drawn(areas))

    flat = not on_earth(areas.crs)
    chart = folium.Map(tiles=None, crs="Simple" if flat else "EPSG3857", zoom_snap=0.25)
    tooltip = folium.GeoJsonTooltip(list(fields), [inert(say(name)) for name in fields])
    folium.GeoJson(
        layer.to_geo_dict(),
        style_function=_look,
        highlight_function=lambda _: {"weight": 3},
        tooltip=tooltip,
    ).add_to(chart)
    west, south, east, north = layer.total_bounds.tolist()
    chart.fit_bounds([[south, west], [north, east]], padding_bottom_right=(LEGEND_PIXELS, 0))
    if tiles and not flat:
        base_map(tiles).add_to(chart)
    root: Any = chart.get_root()
    root.html.add_child(folium.Element(_legend(areas, column, fill)))
    return chart


def _shown(areas: gpd.GeoDataFrame, column: str) -> list[str]:
    if not pd.api.types.is_numeric_dtype(areas[column]):
        return [say(str(word)) for word in areas[column]]
    return [
        "" if np.isnan(value) else localised(f"{value:{',.1f' if abs(value) >= 10 else '.3g'}}")
        for value in numbers_in(areas, column)
    ]


def _drawn(areas: gpd.GeoDataFrame) -> Objects:
    """Leaflet takes longitudes past 180, which keep a map that crosses there in one piece."""
    whole = drawable(areas).geometry
    if on_earth(areas.crs):
        degrees = reprojected(whole, 4326)
        shapes = unwrapped(np.asarray(degrees.array), degrees.crs)
        return shapely.transform(shapes, lambda xy: xy.round(5))
    shapes = np.asarray(whole.array)
    low, high = shapely.total_bounds(shapes).reshape(2, 2)
    return shapely.transform(
        shapes, lambda xy: ((xy - low) * FLAT_WIDTH / (high - low).max()).round(4)
    )


def _look(feature: dict[str, Any]) -> dict[str, Any]:
    found = feature["properties"]
    edge = (
        {"color": style.INK, "weight": 1, "dashArray": "3"}
        if found["dashed"]
        else {"color": "white", "weight": 0.4}
    )
    return {"fillColor": found["color"], "fillOpacity": 0.85, **edge}


def _legend(areas: gpd.GeoDataFrame, column: str, fill: Fill) -> str:
    lines = [f"<b>{inert(describe_column(areas, column)[0])}</b>", inert(fill.heading)]
    for label, color in fill.key.items():
        lines.append(
            f'<span style="background:{color};padding:0 9px;margin-right:6px"></span>{inert(label)}'
        )
    notes = {
        say("Dashed edge: flagged"): fill.flagged.any(),
        say("Pale grey: withheld"): fill.withheld.any(),
        say("Pale grey: missing"): fill.missing.any(),
        say(style.SIMULATED_NOTE): is_simulated(areas),
    }
    lines += [inert(note) for note, applies in notes.items() if applies]
    box = (
        "position:absolute;z-index:999;right:10px;top:10px;max-width:170px;padding:8px;"
        "background:#fffe;font:12px sans-serif"
    )
    return f'<div style="{box}">{"<br>".join(filter(None, lines))}</div>'
