"""The saved form of a fit: a zip archive of JSON and plain arrays, with no pickle.

Format 1 holds ``manifest.json``, one ``.npy`` file for each array, and ``field.bin``: the area
effects as little-endian float32, in batches laid out ``(area, sex, draw)``.
"""

import io
import json
import os
import shutil
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spatial_le.arrays import Floats
from spatial_le.atomic import replacing
from spatial_le.exceptions import SpatialLEError
from spatial_le.smoothing.data import Covariates, Data
from spatial_le.smoothing.draws import Draws
from spatial_le.smoothing.store import DTYPE, FieldStore

KIND, FORMAT = "spatial_le.Posterior", 1
_OUTER = ("state", "mu", "beta", "loadings", "size", "held")
Fit = tuple[str, Draws, dict[str, Floats], dict[str, float]]


def save(path: str | os.PathLike[str], fit: Fit) -> None:
    """Write atomically."""
    model, draws, sds, diagnostics = fit
    data = draws.data
    manifest = {
        "kind": KIND,
        "format": FORMAT,
        "model": model,
        "ids": data.ids.tolist(),
        "sexes": data.sexes,
        "period": data.period,
        "covariates": data.covariates.names,
        "seed": draws.seed,
        "batches": draws.field.batches,
        "diagnostics": {
            name: None if np.isnan(value) else value for name, value in diagnostics.items()
        },
    }
    arrays: dict[str, Any] = {
        "ages": data.ages,
        "deaths": data.deaths,
        "population": data.population,
    }
    arrays |= {"values": data.covariates.values, "acts": data.covariates.acts}
    arrays |= {name: getattr(draws, name) for name in _OUTER} | sds
    with (
        replacing(path) as scratch,
        zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        archive.writestr("manifest.json", json.dumps(manifest))
        for name, values in arrays.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, values, allow_pickle=False)
        with archive.open("field.bin", "w", force_zip64=True) as member:
            draws.field.file.seek(0)
            shutil.copyfileobj(draws.field.file, member)


def load(path: str | os.PathLike[str]) -> Fit:
    """Refuse what is not a whole fit in a format that this release knows."""
    if not Path(path).is_file():
        raise SpatialLEError(f"There is no file {path}. Check the path.")
    try:
        with zipfile.ZipFile(path) as archive:
            manifest = json.loads(archive.read("manifest.json"))
            if manifest["kind"] != KIND or manifest["format"] < 1:
                raise ValueError("it is some other kind of file")
            if manifest["format"] <= FORMAT:
                return _format_1(archive, manifest)
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        LookupError,
        TypeError,
        ValueError,
        RuntimeError,
        OSError,
    ) as error:
        raise SpatialLEError(
            f"{path} is damaged, or is not a saved fit ({error}). Fit and save it again."
        ) from None
    raise SpatialLEError(
        f"{path} is in format {manifest['format']}, newer than the {FORMAT} that this release "
        "reads. Upgrade spatial_le."
    )


def _format_1(archive: zipfile.ZipFile, manifest: dict[str, Any]) -> Fit:
    def array(name: str) -> Any:
        return np.load(io.BytesIO(archive.read(f"{name}.npy")), allow_pickle=False)

    covariates = Covariates(manifest["covariates"], array("values"), array("acts"))
    counts = (array(name) for name in ("deaths", "population"))
    data = Data(
        pd.Index(manifest["ids"]),
        manifest["sexes"],
        array("ages"),
        manifest["period"],
        next(counts),
        next(counts),
        covariates,
    )
    field = FieldStore(len(data.ids), len(data.sexes))
    field.batches = manifest["batches"]
    with archive.open("field.bin") as member:
        shutil.copyfileobj(member, field.file)
    draws = Draws(
        data, field=field, seed=manifest["seed"], **{name: array(name) for name in _OUTER}
    )
    cells = (len(data.sexes), len(data.ages))
    if (
        field.file.tell() != np.prod(field.shape) * len(draws) * DTYPE.itemsize
        or sum(field.batches) != len(draws)
        or not data.deaths.shape == data.population.shape == (len(data.ids), *cells)
        or not draws.mu.shape == draws.loadings.shape == (draws.state.max() + 1, *cells)
    ):
        raise ValueError("its arrays do not fit together")
    diagnostics = {
        name: np.nan if value is None else value for name, value in manifest["diagnostics"].items()
    }
    return (
        manifest["model"],
        draws,
        {name: array(name) for name in ("spatial", "independent")},
        diagnostics,
    )
