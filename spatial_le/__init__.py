"""Small-area life expectancy. Importing this gives every GeoDataFrame the accessor ``le``."""

from spatial_le import datasets, plotting
from spatial_le.accessor import Areas
from spatial_le.core.closures import Brass, Chiang, Shrunk, Silcocks
from spatial_le.exceptions import AreasError, CountsError, DataWarning, OptionError, SpatialLEError
from spatial_le.measures.decomposition import decompose
from spatial_le.measures.differences import compare_open_ages, difference
from spatial_le.measures.expectancy import life_expectancy, life_table
from spatial_le.measures.gaps import gap, gap_change
from spatial_le.measures.health import health_expectancy
from spatial_le.measures.infant import infant_mortality, infant_mortality_gap
from spatial_le.measures.precision import sampling_distribution, years_needed
from spatial_le.measures.slope import slope_index
from spatial_le.measures.standardized import standardized_rate, standardized_ratio
from spatial_le.measures.summary_rates import (
    comparative_mortality_figure,
    cumulative_rate,
    indirect_rate,
)
from spatial_le.spatial.cartogram.transform import Cartogram
from spatial_le.studies.sensitivity import sensitivity
from spatial_le.studies.simulation import simulation_study
from spatial_le.studies.truth import simulate_counts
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
    "comparative_mortality_figure",
    "compare_open_ages",
    "cumulative_rate",
    "datasets",
    "decompose",
    "difference",
    "gap",
    "gap_change",
    "health_expectancy",
    "indirect_rate",
    "infant_mortality",
    "infant_mortality_gap",
    "life_expectancy",
    "life_table",
    "plotting",
    "read_counts",
    "read_table",
    "sampling_distribution",
    "sensitivity",
    "simulate_counts",
    "simulation_study",
    "slope_index",
    "standardized_rate",
    "standardized_ratio",
    "years_needed",
]
