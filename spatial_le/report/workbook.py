"""Results as an Excel workbook, in which text is always text."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from spatial_le.areas import stored
from spatial_le.areas.formats.xlsx import write_sheets
from spatial_le.areas.freshness import check_results
from spatial_le.areas.tidy import in_frame_order, tidy_results
from spatial_le.areas.validate import findings_table, flag_findings
from spatial_le.atomic import check_kind
from spatial_le.core.flags import Flag
from spatial_le.counts.counts import Counts
from spatial_le.counts.grouping import locate
from spatial_le.counts.provenance import is_simulated
from spatial_le.counts.record import METHOD, Record
from spatial_le.counts.results import Results
from spatial_le.exceptions import AreasError, OptionError
from spatial_le.feedback.findings import Finding, gathering
from spatial_le.language import methods, names
from spatial_le.language.phrases import catalogue, say, to_say
from spatial_le.measures.expectancy import full_tables
from spatial_le.measures.table import LIFE_EXPECTANCY, MEASURES
from spatial_le.report.disclosure.digits import quotes_no_count, without_counts_quoted
from spatial_le.report.disclosure.tables import publishable
from spatial_le.report.parts.contents import life_expectancies
from spatial_le.report.settings import Settings
from spatial_le.report.words.appendix import disclosure, pooled_elsewhere

# In English, sheets, columns and values keep the names that programs read.
_WORDS = {
    *(to_say("estimates"), to_say("other measures"), to_say("life tables"), to_say("findings")),
    *(to_say("methods"), to_say("area_id"), to_say("name"), to_say("sex"), to_say("period")),
    *(to_say("age"), to_say("estimate"), to_say("se"), to_say("lci"), to_say("uci"), to_say("rse")),
    *(to_say("flag"), to_say("cmp"), to_say("measure"), to_say("unit"), to_say("source")),
    *(to_say("width"), to_say("deaths"), to_say("population"), to_say("message"), to_say("pct")),
    *(to_say("years"), to_say("higher"), to_say("similar"), to_say("lower"), to_say("simulated")),
}


def write_areas(
    frame: pd.DataFrame,
    path: str | os.PathLike[str],
    findings: Sequence[Finding] = (),
    *,
    counts: bool = False,
) -> None:
    """See `spatial_le.Areas.to_workbook`."""
    remarks, results = check_results(frame), stored.read_results(frame)
    if not (main := life_expectancies(frame)):
        raise AreasError("There are no life expectancies yet. Call compute() first.")
    others = [each for each in results if each.record.measure != LIFE_EXPECTANCY.name]
    sexes = dict.fromkeys(sex for each in results for sex in each.keys["sex"].unique())
    given = in_frame_order(frame, stored.counts_of(frame).of_sex(list(sexes)))
    estimates, settings = tidy_results(frame, main), Settings.of_results(main[0])
    remarks = remarks if _is_english() or not remarks else [pooled_elsewhere()]
    write_workbook(path, estimates, given, settings, findings, remarks, others, counts=counts)


def _titled(table: pd.DataFrame, record: Record) -> pd.DataFrame:
    """Each row says what it is, since several measures share the sheet."""
    measure = MEASURES[record.measure]
    ages = table["age"] if measure.by_age else pd.Series(0, table.index)
    titles = {age: names.title(measure, record, age) for age in ages.unique()}
    named = pd.DataFrame({"measure": ages.map(titles), "unit": names.unit(measure)})
    return named.join(table.drop(columns="age", errors="ignore"))


def write_workbook(
    path: str | os.PathLike[str],
    estimates: pd.DataFrame,
    given: Counts,
    settings: Settings,
    findings: Sequence[Finding],
    remarks: Sequence[str] = (),
    others: Sequence[Results] = (),
    *,
    counts: bool = False,
) -> None:
    """Estimates, findings and methods, each on a sheet.

    ``counts`` adds the life tables, and keeps every estimate and digit. Without it, nothing in
    the workbook gives away a small count of the ``given``.
    """
    check_kind(path, ".xlsx")
    period = given.periods[0].label if len(given.periods) == 1 else None
    made: list[tuple[Record, int | None]] = [(settings.record, settings.age)]
    made += [(each.record, None if each.ages is None else int(each.ages.min())) for each in others]
    notes = [say("These counts are simulated, and describe no real place.")] * is_simulated(
        estimates
    )
    notes += dict.fromkeys(
        methods.statement(record, given.ages, period, age) for record, age in made
    )
    records, further = [each.record for each in others], [each.frame() for each in others]
    tables = None
    if counts:
        tables, said = _life_tables(estimates, given, settings.record)
    else:
        results = list(zip([estimates, *further], [settings.record, *records], strict=True))
        (estimates, *further), said = publishable(results, given), [disclosure()]
    sheets = {
        "estimates": estimates,
        **({"other measures": pd.concat(map(_titled, further, records))} if others else {}),
        **({} if tables is None else {"life tables": tables}),
        "findings": _findings(estimates, findings, counts=counts),
        "methods": pd.DataFrame({"methods": [*notes, *remarks, *said, methods.software()]}),
    }
    if _is_english():
        write_sheets(path, sheets, are_rounded=not counts)
    else:
        write_sheets(path, _translated(sheets), are_rounded=not counts, prose=[say("methods")])


def _life_tables(
    estimates: pd.DataFrame, given: Counts, record: Record
) -> tuple[pd.DataFrame | None, list[str]]:
    """The life tables of the estimates, and what the methods must say of them."""
    method, notes = record.method, []
    if method is None or not method.rule.usable:
        return None, [say("There are no life tables, as the analyst's own closure is not at hand.")]
    with gathering():
        own = given.rows(given.keys["sex"].isin(estimates["sex"].unique()).to_numpy())
        tables = full_tables(own, method)
    if record.smoothing is not None:
        notes.append(say("The life tables are those of the counts themselves, without smoothing."))
    if method.suppress:
        withheld = estimates.loc[estimates["flag"].str.contains("suppressed"), list(given.keys)]
        tables = tables[locate(tables, withheld.drop_duplicates()) < 0]
        notes.append(say("The life tables of withheld estimates are left out."))
    return tables, notes


def _findings(
    estimates: pd.DataFrame, findings: Sequence[Finding], *, counts: bool
) -> pd.DataFrame:
    """Findings about the input are in English, so other languages have only the flags."""
    flagged = flag_findings(estimates, estimates["flag"].map(Flag.parse).to_numpy(int))
    if not (counts and _is_english()):
        flagged = [each.assign(message=_meaning(each["code"].iloc[0])) for each in flagged]
    if not _is_english():
        return findings_table([], flagged).drop(columns=["severity", "code"]).drop_duplicates()
    said = [
        each if counts else replace(each, message=without_counts_quoted(each.message))
        for each in findings
        if each.code != "flagged"
        and (counts or each.severity != "info" or quotes_no_count(each.message))
    ]
    return findings_table(said, flagged).drop_duplicates()


def _meaning(flag: str) -> str:
    return " ".join(names.meanings(Flag.parse(flag)))


def _is_english() -> bool:
    return catalogue().locale.language == "en"


def _translated(sheets: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """The sheets with words in place of codes. The methods sheet says what a method column does."""

    def word(name: object) -> object:
        return say(str(name)) if name in _WORDS else name

    words = {"sex": names.sex_name, "flag": _meaning, "cmp": word, "source": word}
    translated = {}
    for name, table in sheets.items():
        said = {
            column: table[column].map({cell: how(cell) for cell in table[column].dropna().unique()})
            for column, how in words.items()
            if column in table
        }
        table = table.assign(**said).drop(columns=METHOD, errors="ignore").rename(columns=word)
        if (
            not re.fullmatch(r"(?!')[^][:*?/\\]{1,28}(?<!')", title := say(name))
            or title in translated
        ):
            raise OptionError(
                f"The catalogue calls the sheet {name!r} {title!r}. Give it a name of its own, of "
                "up to 28 characters, with none of []:*?/\\."
            )
        translated[title] = table
    return translated
