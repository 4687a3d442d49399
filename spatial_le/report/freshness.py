"""Whether a frame's results still follow from its counts, since a report shows both."""

from typing import Any

import numpy as np

from spatial_le.areas.compute import compute
from spatial_le.exceptions import AreasError
from spatial_le.feedback.findings import gathering
from spatial_le.feedback.wording import some
from spatial_le.measures.selection import Selection
from spatial_le.report.settings import Settings
from spatial_le.spatial.polygons import area_ids

ROUNDING = 0.05 + 1e-9  # Results rounded to one decimal are still the same results.


def check_results(frame: Any, settings: Settings) -> list[str]:
    """Refuse results that the counts do not give. Return a note where they may rightly differ."""
    if settings.smoothed or settings.own_standard:  # Neither can be redone from the frame.
        return []
    selection = Selection(settings.method, settings.age, sex=settings.sexes)
    with gathering():
        redone = compute(frame, selection, None, None, None)
    names = settings.estimate_columns
    stored, fresh = (f[names].to_numpy(float, na_value=np.nan) for f in (frame, redone))
    agree = np.isnan(stored) | (np.abs(stored - fresh) <= ROUNDING)
    if agree.all():
        return []
    areas = some(np.asarray(area_ids(frame))[~agree.all(axis=1)])
    if "=pooled" in settings.record["closure"]:  # A subset of the areas pools differently.
        return [
            f"The counts here give other estimates for {areas}: the closure pooled other areas "
            "than these, or counts were changed since. Life tables and group figures use the "
            "counts here."
        ]
    raise AreasError(
        f"The life expectancies of {areas} do not follow from their counts, so one or the other "
        "was changed. Call compute() again."
    )
