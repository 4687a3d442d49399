"""Life expectancy and the other published measures, for tidy counts."""
