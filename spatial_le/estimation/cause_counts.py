"""Counts by cause, as the model of causes needs them."""

import numpy as np

from spatial_le.core.bands import band_labels
from spatial_le.counts.causes import CauseTables
from spatial_le.counts.counts import Counts
from spatial_le.counts.grouping import describe_row
from spatial_le.exceptions import CountsError
from spatial_le.feedback.wording import quoted
from spatial_le.reading.labels.causes import is_all_causes, overlapping
from spatial_le.smoothing.causes.deaths import refuse_too_large

_ADVICE = (
    "The model divides each death among the causes once, so drop the rows of either the wider "
    "cause or its parts."
)


def check_causes(counts: Counts) -> None:
    """Refuse too many causes, and causes that overlap, which a plain rate of each would take."""
    causes = counts.keys[counts.cause].unique().tolist()
    refuse_too_large(len(causes), counts.deaths.size)
    totals = [cause for cause in causes if is_all_causes(str(cause))]
    if totals and len(causes) > 1:
        tables = CauseTables.of(counts)
        total = tables.of_causes(totals).deaths
        parts = tables.units.deaths - total
        row, band = np.unravel_index(np.nanargmax(parts - total), total.shape)
        if parts[row, band] > total[row, band]:
            raise CountsError(
                f"The causes exceed their total for {describe_row(tables.units.keys, row)} at age "
                f"{band_labels(counts.ages)[band]}: {parts[row, band]:,.10g} against "
                f"{total[row, band]:,.10g}. {_ADVICE}"
            )
    if pairs := overlapping(map(str, causes)):
        raise CountsError(f"The causes {quoted(pairs[0])} overlap. {_ADVICE}")
    if totals and len(causes) > 1:
        raise CountsError(f"{totals[0]!r} holds the other causes too. {_ADVICE}")
