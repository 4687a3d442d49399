"""Everything that the atlas shows, worked out from its contents."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from spatial_le.arrays import Bools, Floats
from spatial_le.core.bands import merge_bands
from spatial_le.core.closures import Calibrated, closures_for
from spatial_le.core.method import Method
from spatial_le.counts.periods import Period
from spatial_le.counts.record import Record
from spatial_le.estimation.observed import Windows
from spatial_le.estimation.parts import Units
from spatial_le.exceptions import CountsError
from spatial_le.feedback.wording import counted, some
from spatial_le.language import names
from spatial_le.language.methods import closure_name
from spatial_le.language.phrases import capitalised, listed, number, say
from spatial_le.measures.life_expectancy import LifeExpectancy
from spatial_le.reading.door import Source
from spatial_le.report.disclosure.figures import USUAL_AGES, warn_of_withheld, without_telling_flags
from spatial_le.report.doubts import ADVICE, sound_counts, warn_of_doubted
from spatial_le.report.options import ReportOptions
from spatial_le.report.parts import overlays
from spatial_le.report.parts.basis import Basis
from spatial_le.report.parts.causes import basis_of_causes, basis_of_fitted_causes
from spatial_le.report.parts.contents import Contents
from spatial_le.report.parts.curves import Curves
from spatial_le.report.parts.gaps import Gaps, Parts
from spatial_le.report.parts.inequality import GROUP, Inequality
from spatial_le.report.parts.layers import Indicator, Layer, Overlay
from spatial_le.report.parts.notes import attempt, caution
from spatial_le.report.parts.pattern import Pattern
from spatial_le.report.parts.withholding import Withholding
from spatial_le.report.shapes import Shapes
from spatial_le.spatial.polygons import numbers_in
from spatial_le.spatial.weights import weights_for

MOST_AGES_FEATURED = 4


class Analysis:
    """What only the whole atlas needs is worked out when it is asked for.

    Attributes
    ----------
    lead, leads
        The indicator that the page opens with, and its own layer for each sex.
    estimates
        The layers of every indicator in every window, once disclosure control is done.
    alone
        The place whose profile is the whole page, if any.
    """

    def __init__(
        self, contents: Contents, options: ReportOptions, causes: Source | None = None
    ) -> None:
        self.contents, self.options, self.places = contents, options, contents.places
        self.indicators, self.lead = contents.indicators, contents.indicators[0]
        self.alone = None if options.area is None else self.places.find(options.area)
        if options.deprivation is not None:
            numbers_in(contents.frame, options.deprivation)
        self._withholding = None if contents.is_published else Withholding(self.indicators)
        self.estimates = self._controlled([e for each in self.indicators for e in each.layers()])
        self.leads = self.layers_of(self.lead, "own")
        self._tell_of_doubts()
        sources = [*(each.basis.source for each in self.indicators), *contents.fits_by_cause]
        self.by_cause = basis_of_fitted_causes(dict.fromkeys(sources), self.lead)
        if self.by_cause is None and causes is not None:
            self.by_cause = basis_of_causes(causes, self.lead)
        self.gaps = self._gaps()
        # These are settled before the other methods, so that a profile alone has the same bands.
        self._broad_ages = {e.sex: self._starts(e) for e in self.leads if self.gaps is not None}
        self.curves = dict(self._curves())
        bases = [each.basis for each in self.indicators]
        bases += [self.by_cause] if self.by_cause else []
        self.simulated = any(each.source.observed.panel.provenance.simulated for each in bases)

    def layers_of(self, indicator: Indicator, *kinds: str) -> list[Layer]:
        """An indicator's windows or its changes."""
        layers = self.changes if kinds == ("change",) else self.estimates
        return [each for each in layers if each.indicator is indicator and each.kind in kinds]

    @property
    def layers(self) -> list[Layer]:
        return [*self.estimates, *self.others, *self.changes]

    @cached_property
    def titles(self) -> dict[Indicator, str]:
        """Each indicator's title, with enough beside it to tell it from an earlier one."""
        titles: dict[Indicator, str] = {}
        for each in self.indicators:
            title, how = capitalised(each.phrase), listed(each.period, self.how(each.record))
            numbered = (f"{title} ({n})" for n in range(2, len(self.indicators) + 2))
            choices = title, f"{title} ({how})" if how else title, *numbered
            titles[each] = next(choice for choice in choices if choice not in titles.values())
        return titles

    def how(self, record: Record) -> str:
        """A few words that tell one way of making a number from the others on the page."""
        records, words = [each.record for each in self.indicators], []
        if record.smoothing is not None:
            words = [say("smoothed")]
            words += [
                say(
                    "with “{name}” held at {value}",
                    name=names.label(c.name),
                    value=number(c.held or 0, None),
                )
                for c in record.smoothing.held
            ]
        elif any(each.smoothing for each in records):
            words = [say("not smoothed")]
        closure = closure_name(record)
        if closure and set(map(closure_name, records)) - {None} != {closure}:
            words.append(say("method: {closure}", closure=closure))
        return listed(*words)

    @cached_property
    def featured(self) -> list[Indicator]:
        """Those for the headline and the profiles, which have no room for a measure's every age."""
        return [
            each
            for each in self.indicators
            if each.cause is None
            and (
                len(each.basis.ages) <= MOST_AGES_FEATURED
                or each.age in (each.basis.ages[0], *USUAL_AGES)
            )
        ]

    @cached_property
    def followed(self) -> Indicator | None:
        """The one that the section on change follows: the first that has several windows."""
        wanted = (each for each in self.indicators if each.cause is None or each is self.lead)
        return next((each for each in wanted if len(each.basis.periods) > 1), None)

    @property
    def span(self) -> tuple[str, str]:
        """The first and the last year that are followed."""
        assert self.followed is not None
        first, last = (str(self.followed.basis.periods[end]) for end in self.followed.basis.ends)
        return re.split("[-,]", first)[0], re.split("[-,]", last)[-1]

    @cached_property
    def changes(self) -> list[Layer]:
        changes, unfollowed = [], []
        for each in self.indicators:
            if (found := each.basis.change) is None:
                unfollowed += self.layers_of(each, "own") if each.basis.trend is None else []
                continue
            layers = {(e.sex, e.window): e for e in self.layers_of(each, "own", "series")}
            for sex in each.sexes:
                (start, end), cell = (layers[sex, n] for n in each.basis.ends), each.cell(sex, 0)
                changes.append(end.changed(start, found[0][cell], found[1][cell]))
        if self.followed is not None and self.followed.basis.change is None:
            caution(
                "There is no map of change, since the first and last periods share years. A "
                "window of at most half the years would give one."
            )
        if unfollowed and self._withholding is not None:
            ends = self._withholding.as_if_earlier(unfollowed)
            changes += overlays.stored_changes(
                self.contents.frame[: self.places.mapped_count], ends
            )
        return changes

    @cached_property
    def others(self) -> list[Layer]:
        """The lead unsmoothed, and under each other closure. What is withheld stays so."""
        method, lead = self.lead.record.method, self.lead
        if self.alone is not None or self._withholding is None or method is None:
            return []
        methods = {} if lead.record.smoothing is None else {method.rule.name: method}
        if method.max_age is None:
            if methods and isinstance(method.rule, Calibrated):  # A fit needs no shrinking.
                methods = {}
            own = None if lead.record.smoothing else method.rule.name
            suited = closures_for(method.bands(lead.basis.source.observed.panel.ages))
            methods |= {n: replace(method, closure=n) for n in suited if n not in (*methods, own)}
        made = [attempt(f"The {n} closure", partial(self._under, m)) for n, m in methods.items()]
        return self._withholding.applied([layer for layers in made for layer in layers or ()])

    def _under(self, method: Method) -> list[Layer]:
        lead, observed = self.lead, self.lead.basis.source.observed
        years = observed.panel.in_years(slice(lead.now, lead.now + observed.window))
        source = sound_counts(Windows(years, observed.window, lead.sexes))
        basis = Basis(self.places, source, LifeExpectancy(method, np.array([lead.age])))
        other, layers = Indicator(basis, lead.age, None, lead.sexes, lead.places, 0), []
        for own in self.leads:
            layer = other.layer(own.sex, 0)
            values = layer.values.suppressed(own.withheld)
            layers.append(
                replace(layer, indicator=lead, kind="other", window=lead.now, values=values)
            )
        return layers

    @cached_property
    def plain(self) -> list[Layer]:
        """The lead without smoothing, for each sex."""
        if self.lead.record.smoothing is None:
            return self.leads
        name = closure_name(self.lead.record)
        return [layer for layer in self.others if closure_name(layer.record) == name]

    @cached_property
    def courses(self) -> list[Overlay]:
        """Each area's course against the whole's."""
        if self.followed is None or self.places.area_count < 2:
            return []
        layers = self.layers_of(self.followed, "own")
        return attempt("The unusual courses", lambda: overlays.courses(layers, self.span)) or []

    @property
    def overlays(self) -> list[Overlay]:
        made = [
            overlays.against_benchmark(layer, in_frame)
            for each, in_frame in self.contents.stored.items()
            for layer in self.layers_of(each, "own")
        ]
        clusters = self.pattern.overlays if self.alone is None else []
        return [*filter(None, made), *self.courses, *clusters]

    def _controlled(self, layers: list[Layer]) -> list[Layer]:
        if self._withholding is None:
            return [replace(each, values=without_telling_flags(each.values)) for each in layers]
        published = self._withholding.applied(layers)
        warn_of_withheld(
            *([e.values.estimate for e in each if e.kind == "own"] for each in (layers, published))
        )
        return published

    def _tell_of_doubts(self) -> None:
        if np.all([each.doubted[self.places.areas] for each in self.leads]):
            raise CountsError(f"The figures of every area rest on deaths in doubt. {ADVICE}")
        if self.contents.is_published:
            return
        doubted = [e.doubted for e in self.estimates if not e.indicator.basis.lost[e.window]]
        areas = int(np.any(doubted, axis=0)[self.places.areas].sum())
        left_out = [f"every period that holds {some(self.lost_years)}"] * bool(self.lost_years)
        left_out += [f"figures for {counted(areas, 'area')}"] * bool(areas)
        if left_out:
            warn_of_doubted(", and ".join(left_out))

    @cached_property
    def lost_years(self) -> list[str]:
        """The runs of unsound years for which periods are left out."""
        years = {year for each in self.indicators for year in each.basis.lost_years}
        return Period.pooling(years).label.split(",") if years else []

    def _gaps(self) -> Gaps | None:
        """Unsmoothed parts would add to what a caller has decided to publish."""
        lead, is_fitted, by_cause = self.lead, self.lead.basis.is_fitted, self.by_cause
        if by_cause is not None and lead.record.smoothing is not None and not by_cause.is_fitted:
            caution(
                "No gap is divided by cause, since the causes must be smoothed as these results "
                "were. That needs the fit, and causes for all of its areas, years and age bands."
            )
            by_cause = None
        if not Gaps.can_divide(lead) or (self._withholding is None and not is_fitted):
            return None
        return Gaps(lead, by_cause)

    def _starts(self, layer: Layer) -> Bools:
        """The broad ages at which each place may start a band. A model's tell only its totals'."""
        assert self.gaps is not None
        account = (self._withholding or Withholding([self.lead])).of(layer.period)
        starts = account.broad_ages(layer.sex, self.gaps.ages, ~layer.modelled & ~layer.withheld)
        starts = starts[layer.totals] | layer.modelled[layer.totals, None]
        return starts & (layer.modelled | (self._withholding is not None))[:, None]

    @cached_property
    def counts(self) -> dict[str, Floats]:
        """Each sex's deaths and people in the lead's period, shaped ``(2, place, age)``."""
        basis = Basis(self.places, sound_counts(self.lead.basis.source.observed), None)
        now = self.lead.now
        return {sex: np.sum(basis.yearly(sex, now), axis=1) for sex in self.lead.sexes}

    def _curves(self) -> Iterator[tuple[str, Curves]]:
        """Only figures from the counts may be tilted by them."""
        method, lead = self.lead.record.method, self.lead
        if self._withholding is None or method is None or not method.rule.usable:
            return
        ages = lead.basis.source.observed.panel.ages
        bands = method.bands(ages)
        for layer in self.leads:
            of_whole = self._withholding.of(lead.period).ages_of_the_whole(layer.sex, bands)
            broad, starts = bands[:1], np.ones((len(self.places), 1), dtype=bool)
            if self.gaps is not None and lead.record.smoothing is None:
                broad = np.r_[bands[0], self.gaps.ages[1:]]
                starts = self._broad_ages[layer.sex]
            if of_whole[0]:
                counts = merge_bands(self.counts[layer.sex], ages, bands)
                yield layer.sex, Curves.of(bands, counts, of_whole, broad, starts)

    @cached_property
    def gaps_of_places(self) -> dict[str, Parts] | None:
        if (gaps := self.gaps) is None or self.places.area_count < 2:
            return None
        return attempt(
            "The parts of each area's gap",
            lambda: {
                e.sex: gaps.of_places(e, self._broad_ages[e.sex], self.contents.is_published)
                for e in self.leads
            },
        )

    @cached_property
    def parts_of_gradient(self) -> dict[str, Parts]:
        """The highest group of deprivation less the lowest, by age and cause."""
        if (gradient := self.inequality.gradient) is None or (scope := gradient.scope) is None:
            return {}
        top, bottom = (Units(scope, np.array([row]), self.lead.now) for row in (len(scope) - 1, 0))
        values = gradient.values.sort_values(GROUP).groupby("sex", observed=True)["estimate"]
        return self._between(top, bottom, {sex: v.iloc[-1] - v.iloc[0] for sex, v in values})

    @cached_property
    def parts_of_change(self) -> dict[str, Parts]:
        """The whole's last window less its first, by age and cause."""
        basis = self.lead.basis
        start, end = (Units(basis.scopes[-1], np.array([0]), window) for window in basis.ends)
        changes = self.layers_of(self.lead, "change") if basis.change else []
        return self._between(end, start, {each.sex: each.shown.estimate[-1] for each in changes})

    def _between(self, ours: Units, theirs: Units, totals: dict[str, float]) -> dict[str, Parts]:
        if (gaps := self.gaps) is None or gaps.causes is None:
            return {}
        made = {
            sex: attempt(
                "The parts by cause", partial(gaps.between, ours, theirs, sex, totals[sex])
            )
            for sex in self.lead.sexes
            if sex in totals
        }
        return {sex: parts for sex, parts in made.items() if parts is not None}

    @cached_property
    def pattern(self) -> Pattern:
        layers = sorted([*self.leads, *self.others], key=lambda layer: layer.sex)
        weights = weights_for(self.contents.frame[: self.places.mapped_count], self.options.weights)
        return Pattern(layers, self.plain, weights, self.options.seed)

    @cached_property
    def inequality(self) -> Inequality:
        layers = self.layers_of(self.lead, "own", "series")
        return Inequality(self.contents.frame, layers, self.options.deprivation)

    @cached_property
    def shapes(self) -> Shapes:
        basis, mapped = self.lead.basis, self.places.mapped_count
        frame, sexes = self.contents.frame[:mapped], basis.source.observed.counted_sexes
        people = basis.yearly("persons" if len(sexes) > 1 else sexes[0], self.lead.now)[1]
        people, shapes = np.nansum(people, axis=(0, 2))[:mapped], None
        if self.alone is None and mapped > 1 and people.any():
            shapes = attempt("The cartogram", lambda: Shapes.with_cartogram(frame, people))
        return shapes or Shapes.on_the_ground(frame)
