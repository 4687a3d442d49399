"""Weights, autocorrelation, regions and cartograms. This layer knows nothing of mortality."""
