"""The ``spatial-le`` command."""

import functools
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
import pandas as pd

import spatial_le as sle
from spatial_le.areas import boundaries, output
from spatial_le.areas.tidy import tidy_results
from spatial_le.areas.validate import validate
from spatial_le.atomic import replacing
from spatial_le.core.closures import CLOSURES
from spatial_le.feedback.findings import gathering
from spatial_le.feedback.options import one_of
from spatial_le.feedback.wording import some
from spatial_le.plotting.maps import SIZE

FILE = click.Path(dir_okay=False, path_type=Path)


@dataclass(frozen=True)
class Inputs:
    """What the input options say."""

    counts: list[Path]
    population: list[Path] | None
    areas: Path | None
    layer: str | None
    on: str | None
    options: dict[str, Any]

    def polygons(self) -> Any:
        """The boundaries, or ``None``. A file of polygons may hold its own counts."""
        path = self.counts[0] if self._self_contained else self.areas
        if path is None:
            if self.on or self.layer:
                raise sle.OptionError("--on and --layer describe the polygons. Pass --areas too.")
            return None
        frame = boundaries.read_boundaries(path, self.layer)
        return boundaries.merge_parts(frame, self.on) if self.on and self.areas else frame

    @property
    def source(self) -> list[Path] | None:
        return None if self._self_contained else self.counts

    @property
    def _self_contained(self) -> bool:
        return self.areas is None and self.counts[0].suffix.lower() in boundaries.SUFFIXES

    def join(self, polygons: Any) -> Any:
        """The polygons with their counts."""
        return sle.Areas(polygons).join(self.source, self.population, on=self.on, **self.options)

    def refuse_overwriting(self, out: Path | None) -> None:
        """An output file replaces all that the file held, other layers included."""
        inputs = filter(None, [*self.counts, *(self.population or ()), self.areas])
        if out is not None and out.resolve() in [path.resolve() for path in inputs]:
            raise sle.OptionError(f"{out} is also an input. Write to another file.")


def _pairs(name: str, texts: tuple[str, ...]) -> dict[str, str]:
    if bad := [text for text in texts if "=" not in text]:
        raise sle.OptionError(f"{name} needs an equals sign, but got {bad[0]!r}. See --help.")
    return {text.rpartition("=")[0]: text.rpartition("=")[2] for text in texts}


def _read_options(given: dict[str, Any]) -> dict[str, Any]:
    """Turn the repeatable ``KEY=VALUE`` options into `read_counts`' arguments."""
    labels: dict[str, dict[str, str]] = {}
    for key, new in _pairs("--label", given.pop("label")).items():
        role, _, old = key.partition(":")
        labels.setdefault(role, {})[old] = new
    fills = given.pop("fill")
    try:
        if len(fills) == 1 and "=" not in fills[0]:
            fill: Any = float(fills[0])
        else:
            fill = {mark: float(n) if n else None for mark, n in _pairs("--fill", fills).items()}
    except ValueError:
        raise sle.OptionError(f"--fill takes a count, or MARK=COUNT, not {fills}.") from None
    columns = _pairs("--column", given.pop("column"))
    options = given | {"columns": columns, "labels": labels, "fill": fill}
    return {name: value for name, value in options.items() if value not in (None, (), {})}


_READ_OPTIONS = {
    "period": click.option("--period", help="The period to use or pool, such as 2015-2019."),
    "years": click.option(
        "--years", type=int, help="The population is one year's, the deaths this many."
    ),
    "sheet": click.option("--sheet", multiple=True, help="A workbook's sheet."),
    "column": click.option(
        "--column", multiple=True, metavar="ROLE=HEADER", help="Name a column's role."
    ),
    "sum_over": click.option(
        "--sum-over", multiple=True, metavar="COLUMN", help="Add up a breakdown."
    ),
    "totals": click.option(
        "--totals", multiple=True, metavar="AREA", help="An area that totals others."
    ),
    "fill": click.option(
        "--fill", multiple=True, metavar="[MARK=]COUNT", help="Replace withheld counts."
    ),
    "label": click.option(
        "--label", multiple=True, metavar="ROLE:OLD=NEW", help="Correct a label."
    ),
    "decimal": click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    "encoding": click.option("--encoding", help="The text encoding, if it is unusual."),
    "records": click.option("--records/--no-records", default=None, help="Each row is one death."),
}


def with_inputs(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the input options, as one `Inputs`."""

    @functools.wraps(command)
    def wrapper(counts: Any, population: Any, areas: Any, layer: Any, on: Any, **rest: Any) -> None:
        options = _read_options({name: rest.pop(name) for name in _READ_OPTIONS})
        command(Inputs(list(counts), list(population) or None, areas, layer, on, options), **rest)

    decorated: Callable[..., None] = wrapper
    for decorate in reversed(
        [
            click.argument("counts", nargs=-1, required=True, type=FILE),
            click.option(
                "--population", multiple=True, type=FILE, help="Population, if it is apart."
            ),
            click.option("--areas", type=FILE, help="The polygons."),
            click.option("--layer", help="The polygons' layer."),
            click.option("--on", metavar="COLUMN", help="The polygons' column of area codes."),
            *_READ_OPTIONS.values(),
        ]
    ):
        decorated = decorate(decorated)
    return decorated


def with_method(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of the life table."""
    for decorate in reversed(
        [
            click.option(
                "--closure", default="chiang", help=f"{', '.join(CLOSURES)}. Default: chiang."
            ),
            click.option("--age", "ages", type=int, multiple=True, default=[0], help="Default: 0."),
            click.option("--sex", help="female, male or persons. Default: each sex present."),
            click.option("--open-age", type=int, help="Merge the bands from this age."),
            click.option("--level", default=0.95, help="The confidence level. Default: 0.95."),
            click.option("--smooth", is_flag=True, help="Smooth the rates first. Needs polygons."),
            click.option("--seed", type=click.IntRange(0), help="For whatever is random."),
            click.option("--suppress", is_flag=True, help="Withhold as England's statistics do."),
        ]
    ):
        command = decorate(command)
    return command


def _with_flags(message: str) -> str:
    """Messages name Python's arguments. Say which options stand for them here."""
    flags = {"columns": "--column ROLE=HEADER", "labels": "--label ROLE:OLD=NEW"}
    for name in (*_READ_OPTIONS, "population", "on", "open_age", "sex"):
        flags.setdefault(name, f"--{name.replace('_', '-')}")
    named = [flag for name, flag in flags.items() if re.search(rf"\b{name}=", message)]
    return f"{message} (On the command line: {', '.join(named)}.)" if named else message


class _BadInput(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    """Findings go to stderr, and bad input ends without a traceback."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with gathering() as findings:
                return super().invoke(ctx)
        except (sle.SpatialLEError, OSError) as error:
            if isinstance(error, BrokenPipeError):
                raise
            raise _BadInput(
                _with_flags("\n".join([str(error), *getattr(error, "__notes__", ())]))
            ) from None
        finally:
            for message in dict.fromkeys(f.message for f in findings if f.severity != "info"):
                click.echo(f"Warning: {_with_flags(message)}", err=True)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(sle.__version__)
def main() -> None:
    """Small-area life expectancy from deaths, population and polygons."""


@main.command()
@with_inputs
@with_method
@click.option(
    "-o", "--output", "out", type=FILE, help=f"Its extension is one of {' '.join(output.FORMATS)}."
)
def compute(
    inputs: Inputs, out: Path | None, smooth: bool, seed: int | None, **method: Any
) -> None:
    """Compute life expectancy. With no -o, print it as tidy CSV."""
    one_of("--closure", method["closure"], CLOSURES)
    suffix = one_of("The output's extension", out.suffix.lower(), output.FORMATS) if out else None
    inputs.refuse_overwriting(out)
    polygons = inputs.polygons()
    if polygons is None and suffix in output.GEOGRAPHIC:
        raise sle.OptionError(f"A {suffix} file needs polygons. Pass --areas, or write a .csv.")
    if polygons is None and smooth:
        raise sle.OptionError("--smooth borrows from neighbours, so it needs --areas.")
    if polygons is None:
        result = sle.life_expectancy(
            sle.read_counts(inputs.counts, inputs.population, **inputs.options), **method
        )
    else:
        areas = sle.Areas(inputs.join(polygons))
        result = areas.compute(posterior=areas.smooth(seed=seed) if smooth else None, **method)
    if out is None:
        click.echo(output.csv_text(result if polygons is None else tidy_results(result)), nl=False)
    else:
        output.write_results(result, out)
        click.echo(f"Wrote {out}", err=True)


@main.command()
@with_inputs
def check(inputs: Inputs) -> None:
    """Show how the input is understood, and every finding. Exits 2 if it cannot be used."""
    found = validate(inputs.polygons(), inputs.source, inputs.population, inputs.on, inputs.options)
    for (severity, code, message), rows in found.groupby(
        ["severity", "code", "message"], sort=False
    ):
        places = rows[["area_id", "sex"]].dropna(how="all").fillna("").agg(" ".join, axis=1)
        where = f" In {len(places):,}: {some(map(str.strip, places))}." if len(places) else ""
        click.echo(f"{severity:<8}{code:<18} {message}{where}")
    if (unusable := found.loc[found["code"] == "unusable", "message"]).size:
        raise sle.CountsError(unusable.iloc[0])


@main.command()
@click.option(
    "-o",
    "--output",
    "folder",
    type=click.Path(file_okay=False, path_type=Path),
    default="spatial-le-demo",
    show_default=True,
)
def demo(folder: Path) -> None:
    """Analyse the bundled London example, whose counts are simulated."""
    from matplotlib.figure import Figure

    folder.mkdir(parents=True, exist_ok=True)
    areas = sle.datasets.london()
    compared = sle.Areas(areas).compare_closures(seed=1)
    table = compared.summary.merge(compared.moran[["sex", "measure", "I"]]).query(
        "measure != 'asr'"
    )
    shown = {"weighted_mean": "mean", "min": "lowest", "max": "highest", "I": "Moran's I"}
    wide = pd.concat(
        {
            sex: rows.set_index("measure")[list(shown)].rename(columns=shown).T
            for sex, rows in table.groupby("sex")
        }
    )
    click.echo(
        f"Life expectancy at birth in {len(areas)} London areas, 2001-2005 (simulated counts)\n"
    )
    click.echo(wide.rename_axis(columns=None).to_string(float_format="{:.3f}".format) + "\n")

    areas = sle.Areas(areas).compute("brass")
    output.write_results(areas, folder / "london_simulated.gpkg")
    cartogram = sle.Areas(sle.Areas(areas).cartogram(method="rubber-sheet"))
    figure = Figure(figsize=(SIZE[0], 2 * SIZE[1]), layout="compressed")
    for ax, column in zip(figure.subplots(2), ("e0_f", "e0_m"), strict=True):
        cartogram.plot(column, outline="borough", names=True, ax=ax)
    with replacing(folder / "cartogram.png") as scratch:
        figure.savefig(scratch, dpi=130)
    for name in ("london_simulated.gpkg", "cartogram.png"):
        click.echo(f"Wrote {folder / name}")
