"""Contiguous cartograms."""
