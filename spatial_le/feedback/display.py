"""Show a result's tables in a terminal or a notebook."""

import abc
import html
from typing import Any


class ShownAsTables(abc.ABC):
    """A mixin for results that are a heading and some titled frames."""

    @abc.abstractmethod
    def _sections(self) -> tuple[str, dict[str, Any]]:
        """The heading, and a DataFrame for each title."""

    def __repr__(self) -> str:
        heading, tables = self._sections()
        shown = (
            f"{title}\n{table.to_string(index=False, float_format=_short)}"
            for title, table in tables.items()
            if len(table)
        )
        return "\n\n".join([heading, *shown])

    def _repr_html_(self) -> str:
        heading, tables = self._sections()
        shown = (
            f"<h4>{html.escape(title)}</h4>"
            + table.to_html(index=False, float_format=_short, na_rep="", border=0)
            for title, table in tables.items()
            if len(table)
        )
        return f"<div><p><strong>{html.escape(heading)}</strong></p>{''.join(shown)}</div>"


def _short(number: float) -> str:
    return (
        f"{number:,.0f}" if abs(number) >= 1000 else f"{number:.{2 if abs(number) >= 10 else 3}f}"
    )
