"""The words and colours of the verdicts, whose one rule is in ``estimation/verdicts.py``."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from spatial_le.arrays import Bools, Floats, Ints
from spatial_le.estimation.verdicts import grades
from spatial_le.language.phrases import say
from spatial_le.plotting.style import GRADES, NEUTRAL

NONE, BLANK = -1, "#ffffff"
# The codes of the two clear verdicts: better, or rising; and worse, or falling.
FIRST, LAST = 0, 4


@dataclass(frozen=True)
class Category:
    """``phrase`` can stand without a heading. ``rare`` ones are left out of a legend if empty."""

    label: str
    colour: str
    phrase: str
    rare: bool = False

    @property
    def notable(self) -> bool:
        return self.colour not in (NEUTRAL, BLANK)


@dataclass(frozen=True)
class Verdicts:
    """``codes`` has each place's position in ``key``, or `NONE`. ``note`` states the rule."""

    heading: str
    note: str
    key: tuple[Category, ...]
    codes: Ints

    def count(self, code: int, among: slice) -> int:
        """How many of some places are in one category."""
        return int((self.codes[among] == code).sum())

    def has_any(self, among: slice) -> bool:
        """Whether any of some places has one of the five grades."""
        return any(self.count(code, among) for code in range(FIRST, LAST + 1))

    def without(self, doubted: Bools) -> "Verdicts":
        """Give no verdict where the counts are in doubt."""
        if not doubted.any():
            return self
        why = say("No verdict, as the counts are in doubt")
        key = *self.key, Category(say("Counts in doubt"), BLANK, why, rare=True)
        return replace(self, key=key, codes=np.where(doubted, len(self.key), self.codes))


def _graded(
    heading: str,
    note: str,
    words: Sequence[tuple[str, str]],
    colours: Sequence[str],
    tested: tuple[Floats, Floats, Floats],
    first: int,
) -> Verdicts:
    """``tested`` has what was called and the limits. The ``words`` start on the side ``first``."""
    called, lci, uci = tested
    codes = 2 - first * grades(np.nan_to_num(called).astype(np.int64), lci, uci)
    key = [
        Category(label, colour, phrase, rare=position % 2 == 1)
        for position, ((label, phrase), colour) in enumerate(zip(words, colours, strict=True))
    ]
    return Verdicts(heading, note, tuple(key), np.where(np.isnan(called), NONE, codes))


def against_average(called: Floats, lci: Floats, uci: Floats, high_is_good: bool) -> Verdicts:
    """From each place's test, and the limits of its distance from the average."""
    words = [
        (say("Better"), say("Better than the average")),
        (say("Possibly better"), say("Possibly better than the average, but this may be chance")),
        (say("No clear difference"), say("Not clearly different from the average")),
        (say("Possibly worse"), say("Possibly worse than the average, but this may be chance")),
        (say("Worse"), say("Worse than the average")),
    ]
    note = say(
        "“Better” and “worse” mean that the difference is too large to be chance, even among so "
        "many areas. “Possibly” means that the interval excludes the average, as a few would by "
        "chance alone."
    )
    tested = called, lci, uci
    return _graded(say("Against the average"), note, words, GRADES, tested, 2 * high_is_good - 1)


def against_benchmark(called: Floats, high_is_good: bool, heading: str, adjusted: bool) -> Verdicts:
    """From a frame's own verdicts, which keep no limits and so have no middle grade."""
    labels = say("Better"), "", say("No clear difference"), "", say("Worse")
    note = say("These verdicts allow for the chance that comes of testing so many areas.")
    if not adjusted:
        note = say("Each area is tested alone, so a few of these verdicts will be chance.")
    words, tested = [(label, label) for label in labels], (called, 0 * called, 0 * called)
    return _graded(heading, note, words, GRADES, tested, 2 * high_is_good - 1)


def of_change(called: Floats, lci: Floats, uci: Floats, high_is_good: bool) -> Verdicts:
    """From each place's test, and the limits of its change."""
    words = [
        (say("Rising"), say("Rising")),
        (say("Possibly rising"), say("Possibly rising, but this may be chance")),
        (say("No clear change"), say("No clear change")),
        (say("Possibly falling"), say("Possibly falling, but this may be chance")),
        (say("Falling"), say("Falling")),
    ]
    note = say(
        "“Rising” and “falling” mean that the change is too large to be chance, even among so many "
        "areas. “Possibly” means that the interval excludes zero, as a few would by chance alone."
    )
    colours = GRADES if high_is_good else GRADES[::-1]
    return _graded(say("Direction"), note, words, colours, (called, lci, uci), 1)


def of_course(called: Floats, lci: Floats, uci: Floats, note: str) -> Verdicts:
    """From the test of how far each area's death rates gained on those of all areas."""
    words = [
        (say("Better course"), say("On a better course than the average")),
        (say("Possibly better"), say("Possibly on a better course, but this may be chance")),
        (say("In line"), say("In line with the average course")),
        (say("Possibly worse"), say("Possibly on a worse course, but this may be chance")),
        (say("Worse course"), say("On a worse course than the average")),
    ]
    return _graded(say("Course"), note, words, GRADES, (called, lci, uci), -1)
