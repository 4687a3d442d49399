"""A layer's style, as QGIS's XML."""

import re
from collections.abc import Mapping
from itertools import pairwise
from xml.etree.ElementTree import Element, SubElement, tostring

from spatial_le.language.phrases import say
from spatial_le.release.files.maps import Theme

START, END = "valid_from", "valid_to"
OUTLINE, BLANK, DOTS = "#ffffff", "#8c8c8c", "#333333"
# QGIS's number for a feature that lasts from the date in one field to that in another.
_BETWEEN_TWO_FIELDS = "2"


def style(theme: Theme, aliases: Mapping[str, str], about: str) -> str:
    """Rules for the theme's classes, for flags and for blanks, with the fields' readable names."""
    root = Element("qgis", version="3.22.0", styleCategories="AllStyleCategories")
    renderer = SubElement(root, "renderer-v2", type="RuleRenderer")
    rules, symbols = SubElement(renderer, "rules", key="root"), SubElement(renderer, "symbols")
    field, scale = f'"{theme.name}"', theme.scale
    # The legend has no title, so a rule with no symbol stands for one, and holds the classes.
    classes = SubElement(rules, "rule", key="all", label=theme.title)
    tests = [
        f"{field} > {low} AND {field} <= {high}"
        for low, high in pairwise([-1e15, *scale.breaks, 1e15])
    ]
    looks = [(*each, "solid") for each in zip(tests, scale.labels, scale.colours, strict=False)]
    # Every rule that matches is drawn, so the dots lie over the class's colour.
    flagged = f"{field} IS NOT NULL AND \"{theme.name}_flag\" <> 'ok'"
    looks.append((flagged, say("Flagged"), DOTS, "dense7"))
    looks.append((f"{field} IS NULL", say("Withheld or missing"), BLANK, "b_diagonal"))
    for number, (test, label, colour, fill) in enumerate(looks):
        SubElement(classes, "rule", key=str(number), symbol=str(number), filter=test, label=label)
        _fill(SubElement(symbols, "symbol", type="fill", name=str(number)), colour, fill)
    named = SubElement(root, "aliases")
    for name, alias in aliases.items():
        SubElement(named, "alias", field=name, name=alias)
    if START in aliases:
        dates = {"mode": _BETWEEN_TWO_FIELDS, "startField": START, "endField": END}
        SubElement(SubElement(root, "temporal", dates, enabled="1"), "fixedRange")
    SubElement(root, "previewExpression").text = '"name"'
    SubElement(SubElement(root, "resourceMetadata"), "abstract").text = about
    # XML has no way to write most control characters.
    return re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", " ", tostring(root, encoding="unicode"))


def _fill(symbol: Element, colour: str, pattern: str) -> None:
    layer = SubElement(symbol, "layer", {"class": "SimpleFill"}, enabled="1")
    options = SubElement(layer, "Option", type="Map")
    outline = OUTLINE if pattern == "solid" else BLANK
    look = {"color": colour, "style": pattern, "outline_color": outline, "outline_width": "0.06"}
    for name, value in look.items():
        SubElement(options, "Option", type="QString", name=name, value=value)
