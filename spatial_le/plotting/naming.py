"""What a column means, in words."""

from typing import Any

import pandas as pd

from spatial_le.areas import columns

SEXES = {"female": "females", "male": "males", "persons": "persons"}
_STANDARDIZED = {
    "asr": ("Standardised death rate", "Per 100,000"),
    "smr": ("Standardised mortality ratio", "100 = reference"),
    "cmf": ("Comparative mortality figure", "100 = reference"),
    "isr": ("Indirectly standardised rate", "Per 100,000"),
    "cum": ("Cumulative death rate", "Rate"),
    "rsk": ("Cumulative risk of death", "Probability"),
}


def describe_column(frame: pd.DataFrame, column: Any) -> tuple[str, str]:
    """A title and a unit. Any column but our own results goes by its name."""
    name = str(column)
    if (match := columns.EXPECTANCY.fullmatch(name)) and not match["part"]:
        what = "Life expectancy" if match["kind"] == "e" else "Health expectancy"
        what += " at " + ("birth" if match["age"] == "0" else match["age"])
        if limit := columns.method_settings(frame, name).get("max_age"):
            what = f"Years lived between {match['age']} and {limit}"
        unit = "Years"
    elif (match := columns.STANDARDIZED.fullmatch(name)) and match["part"] == "":
        what, unit = _STANDARDIZED[match["kind"]]
    else:
        return name, ""
    periods = frame["period"].dropna().unique().tolist() if "period" in frame else []
    return ", ".join([what, SEXES[columns.SEX_OF[match["sex"]]], *map(str, periods)]), unit
