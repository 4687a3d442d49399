"""Small-area life expectancy. Importing this gives every GeoDataFrame the accessor ``le``."""

from spatial_le import datasets, plotting
from spatial_le.accessor import Areas
from spatial_le.core.closures import Brass, Chiang, Shrunk, Silcocks
from spatial_le.exceptions import AreasError, CountsError, DataWarning, OptionError, SpatialLEError
from spatial_le.measures.expectancy import life_expectancy, life_table
from spatial_le.measures.standardized import standardized_rate, standardized_ratio
from spatial_le.spatial.cartogram.transform import Cartogram
from spatial_le.tables.read import read_counts, read_table

__version__ = "0.1.0"

__all__ = [
    "Areas",
    "AreasError",
    "Brass",
    "Cartogram",
    "Chiang",
    "CountsError",
    "DataWarning",
    "OptionError",
    "Shrunk",
    "Silcocks",
    "SpatialLEError",
    "datasets",
    "life_expectancy",
    "life_table",
    "plotting",
    "read_counts",
    "read_table",
    "standardized_rate",
    "standardized_ratio",
]
