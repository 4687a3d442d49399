"""The settings behind a frame's results, recovered from its method column."""

import ast
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from spatial_le.areas import columns
from spatial_le.arrays import Ints
from spatial_le.core.closures import CLOSURES, Closure, as_closure
from spatial_le.core.flags import Flag
from spatial_le.core.method import Method
from spatial_le.exceptions import AreasError


@dataclass(frozen=True)
class Settings:
    """``method`` redoes the results without any smoothing, unless they used a user's standard."""

    record: Mapping[str, str]
    method: Method
    age: int
    sexes: list[str]

    @classmethod
    def of(cls, frame: Any) -> "Settings":
        """The settings of the life expectancies at the youngest age that the frame holds."""
        found = [
            m
            for m in columns.matching(frame, columns.EXPECTANCY).values()
            if m["kind"] == "e" and not m["part"]
        ]
        if not found:
            raise AreasError("There are no life expectancies yet. Call compute() first.")
        age = min(int(match["age"]) for match in found)
        names = [match[0] for match in found if int(match["age"]) == age]
        record, *others = (columns.method_settings(frame, name) for name in names)
        methods = frame[[name for name in frame if re.fullmatch("e_._method", str(name))]]
        if (
            "closure" not in record
            or any(other != record for other in others)
            or len(names) < len({match["sex"] for match in found})
            or (methods.nunique() > 1).any()
        ):
            raise AreasError(
                "These results were not all made in one way. Call compute() again, for every sex."
            )
        return cls.from_record(record, age, [columns.SEX_OF[name[-1]] for name in names])

    @classmethod
    def from_record(cls, record: Mapping[str, str], age: int, sexes: list[str]) -> "Settings":
        """From the pairs of a method column."""
        numbers = {
            key: ast.literal_eval(record[key])
            for key in ("open_age", "max_age", "zero_deaths", "level", "suppress")
            if key in record
        }
        return cls(
            record,
            Method(_closure(record["closure"]), record.get("method", "chiang"), **numbers),
            age,
            sexes,
        )

    @property
    def closure(self) -> str:
        return as_closure(self.method.closure).name if self.method.max_age is None else "none"

    @property
    def smoothed(self) -> bool:
        return "smoothing" in self.record

    @property
    def smoothing(self) -> str:
        """``smoothed``, with any covariates that were held fixed."""
        held = re.findall(r", ([^,]+? held at [-+\d.e]+)", self.record["smoothing"])
        return f"smoothed, with {' and '.join(held)}" if held else "smoothed"

    @property
    def own_standard(self) -> bool:
        return "standard=user-" in self.record["closure"]

    @property
    def measure(self) -> str:
        """What is reported, in lower case."""
        if self.method.max_age is not None:
            return f"life expectancy between ages {self.age} and {self.method.max_age}"
        return f"life expectancy at {self.age or 'birth'}"

    def column(self, sex: str) -> str:
        return f"e{self.age}_{columns.LETTERS[sex]}"

    @property
    def estimate_columns(self) -> list[str]:
        return list(map(self.column, self.sexes))

    def flags(self, frame: Any) -> Ints:
        """Each area's flags on any of the estimates, as bits."""
        codes = frame[[f"{name}_flag" for name in self.estimate_columns]]
        return np.bitwise_or.reduce(codes.map(Flag.parse).to_numpy(int), axis=1)


def _closure(description: str) -> Closure:
    name, _, listed = description.partition("(")
    options: dict[str, Any] = {}
    for key, value in re.findall(r"(\w+)=(\{.*?\}|[^,)]+)", listed):
        if value[0] in "{0123456789":
            options[key] = ast.literal_eval(value)
        elif key != "rate" and not value.startswith("user-"):
            options[key] = value
    return CLOSURES.get(name, CLOSURES["chiang"])(**options)
