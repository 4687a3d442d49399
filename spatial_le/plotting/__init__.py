"""Maps and charts. Each takes ``ax=`` and returns it, and none changes matplotlib's settings."""

from spatial_le.plotting.maps import choropleth

__all__ = ["choropleth"]
