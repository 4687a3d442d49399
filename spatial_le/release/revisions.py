"""How a release differs from an earlier one."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from spatial_le.areas.output import inert
from spatial_le.arrays import Bools, Floats
from spatial_le.atomic import expanded
from spatial_le.counts.grouping import locate
from spatial_le.exceptions import OptionError
from spatial_le.feedback.findings import warn
from spatial_le.feedback.wording import quoted
from spatial_le.release.disclosure.published import Published
from spatial_le.release.manifest import Manifest, differing, sha256
from spatial_le.release.tables import KEYS, NUMBERS

ESTIMATES, PUBLISHED = "estimates.csv", "published.json"
RECORDS = TypeAdapter(list[Published])
IDENTITY = [key for key in KEYS if key != "name"]
# A file is known by its hash, so its name may change freely.
_FILES = ("counts", "population", "areas", "attributes", "reference", "prevalence", "census")
# These choose figures, and do not say how the files are read.
_OF_METHOD = ("within", "unmapped", "deprivation", "groups")
# Measures that differ only by these are one table.
_INCIDENTAL = ("id", "period", "decimals", *_FILES)


@dataclass(frozen=True)
class Earlier:
    """A release that is already written."""

    manifest: Manifest
    estimates: pd.DataFrame

    @classmethod
    def read(cls, folder: str | os.PathLike[str]) -> "Earlier":
        """Refuse one whose figures were edited, as Excel does to codes when it saves."""
        manifest, path = Manifest.read(expanded(folder)), expanded(folder) / ESTIMATES
        if not path.is_file() or sha256(path) != manifest.outputs.get(ESTIMATES):
            raise OptionError(
                f"{path} is not as that release wrote it, so revisions cannot be told. Use a copy "
                "of the folder as it was published."
            )
        kinds = dict.fromkeys(IDENTITY, str) | {"age": int} | dict.fromkeys(NUMBERS, float)
        blank = {name: [""] for name in NUMBERS}
        read = pd.read_csv(
            path, usecols=list(kinds), dtype=kinds, keep_default_na=False, na_values=blank
        )
        return cls(manifest, read)

    def under_ids_of(self, now: Manifest) -> "Earlier":
        """With each table under its id of today, which a new namesake in the job may have changed.

        A table is matched by its keys, or failing that by its id. One with no match is dropped.
        """
        pairs = [
            (
                bool(differing(old, new, but=_INCIDENTAL)),
                old["id"] != new["id"],
                old["id"],
                new["id"],
            )
            for old in self.manifest.job["measure"]
            for new in now.job["measure"]
        ]
        ids: dict[str, str] = {}
        for differs, is_renamed, old, new in sorted(pairs):
            if not (differs and is_renamed) and old not in ids and new not in ids.values():
                ids[old] = new
        measures = self.manifest.job["measure"]
        if gone := [each["id"] for each in measures if each["id"] not in ids]:
            warn(
                "not_compared",
                f"No measure is like the previous release's {quoted(gone)}, so its revisions are "
                f"not listed. If one does succeed it, give that one id={gone[0]!r}.",
            )
        kept = [each | {"id": ids[each["id"]]} for each in measures if each["id"] in ids]
        rows = self.estimates.assign(measure=self.estimates["measure"].map(ids))
        manifest = self.manifest.model_copy(update={"job": self.manifest.job | {"measure": kept}})
        return Earlier(manifest, rows.dropna(subset="measure"))

    def figures_for(self, rows: pd.DataFrame, column: str = "estimate") -> tuple[Bools, Floats]:
        """Whether it has each of these rows, and its figure there."""
        texts = {
            k: rows[k].astype("category").map(inert).astype(str) for k in IDENTITY if k != "age"
        }
        found = locate(rows[IDENTITY].assign(**texts), self.estimates[IDENTITY])
        return found >= 0, np.append(self.estimates[column].to_numpy(), np.nan)[found]

    def revisions(self, estimates: pd.DataFrame, now: Manifest) -> pd.DataFrame:
        """The figures that both have and that differ, the largest change first.

        Where one is now withheld, the earlier figure is not repeated.
        """
        had, before = self.figures_for(estimates)
        after = estimates["estimate"].to_numpy()
        differs = had & (before != after) & ~np.isnan(np.fmin(before, after))
        rows = estimates[KEYS].assign(
            previous=np.where(np.isnan(after), np.nan, before),
            estimate=after,
            change=(after - before).round(9),
            flag=estimates["flag"],
        )[differs]
        reasons = {
            each["id"]: ";".join(self.changed(now, [each["id"]])) for each in now.job["measure"]
        }
        order = np.argsort(-rows["change"].abs().fillna(-1).to_numpy(), kind="stable")
        return rows.assign(reason=rows["measure"].astype(str).map(reasons)).iloc[order]

    def changed(self, now: Manifest, ids: Sequence[str] | None = None) -> list[str]:
        """Which of ``data``, ``method`` and ``version`` changed, for these measures or for all."""
        one, other = self.manifest.job, now.job
        of_data = differing(one["data"], other["data"], but=_FILES)
        before, after = ({each["id"]: each for each in job["measure"]} for job in (one, other))
        shared = [name for name in ids or after if name in before]
        is_random = any(after[name].get("smooth") or "interval" in after[name] for name in shared)
        changed = {
            "data": _hashes(self.manifest) != _hashes(now) or set(of_data) - set(_OF_METHOD),
            "method": any(differing(before[name], after[name], but=_FILES) for name in shared)
            or (ids is None and set(before) != set(after))
            or set(of_data) & set(_OF_METHOD)
            or one["disclosure"] != other["disclosure"]
            or (is_random and one["seed"] != other["seed"]),
            "version": self.manifest.versions != now.versions,
        }
        return [name for name, did in changed.items() if did]

    def summary(self, now: Manifest, revisions: pd.DataFrame) -> dict[str, Any]:
        """What the manifest says of it."""
        return {
            "date": self.manifest.date,
            "estimates": self.manifest.outputs[ESTIMATES],
            "changed": self.changed(now),
            "revised": len(revisions),
        }


def published_by(folder: str | os.PathLike[str]) -> list[Published]:
    """The records of a release and of those before it."""
    manifest, path = Manifest.read(expanded(folder)), expanded(folder) / PUBLISHED
    if PUBLISHED not in manifest.outputs:
        raise OptionError(
            f"{path.parent} has no {PUBLISHED}, without which a small count could follow from the "
            "two releases. Run its job again on its own inputs, into another folder=, see that "
            f"{ESTIMATES} is blank in the same rows, and give that folder as the previous release."
        )
    if not path.is_file() or sha256(path) != manifest.outputs[PUBLISHED]:
        raise OptionError(
            f"{path} is not as that release wrote it, so small counts cannot be protected. Use a "
            "copy of the folder as it was published."
        )
    return RECORDS.validate_json(path.read_bytes())


def _hashes(manifest: Manifest) -> set[str]:
    return {digest for name, digest in manifest.inputs.items() if not name.lower().endswith(".po")}
