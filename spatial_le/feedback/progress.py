"""Progress bars, shown only to a person who is watching."""

import sys
from typing import Any

SECONDS_BEFORE_SHOWING = 1.0


def progress_bar(description: str, total: float | None = None, unit: str = "step") -> Any:
    """A tqdm bar on stderr that appears in a terminal or a notebook once the work is slow."""
    from tqdm import tqdm

    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    return tqdm(
        desc=description,
        total=total,
        unit=unit,
        unit_scale=unit == "B",
        disable=not watched,
        delay=SECONDS_BEFORE_SHOWING,
        leave=False,
    )
