"""The errors and the one warning that spatial_le raises."""


class SpatialLEError(ValueError):
    """Base of every error about the user's data or options."""


class CountsError(SpatialLEError):
    """A table of deaths, population or prevalence cannot be used as it stands."""


class AreasError(SpatialLEError):
    """Polygons, their columns or their spatial weights cannot be used as they stand."""


class OptionError(SpatialLEError):
    """An argument has a value that makes no sense, alone or for this data."""


class DataWarning(UserWarning):
    """The call succeeded, but something in the data deserves a look."""
