"""Standard life tables and standard populations."""
