"""Counts and results as flat columns of a GeoDataFrame."""
