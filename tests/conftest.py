from pathlib import Path

import geopandas as gpd
import pytest

import spatial_le as sle
from tests.examples import quietly


@pytest.fixture(scope="session")
def shared():
    """Real data and outside reference values, which may not be committed."""
    folder = Path(__file__).parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("needs the folder ../shared of real data and reference values")
    return folder


@pytest.fixture(scope="session")
def real_areas(shared):
    def load(name, period=None):
        folder = shared / "data" / name
        with quietly():
            return gpd.read_file(folder / "areas.gpkg").le.join(
                folder / "counts.csv", on="area", period=period
            )

    return load


@pytest.fixture(scope="session")
def london():
    return sle.datasets.london()
