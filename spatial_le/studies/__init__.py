"""Studies of the estimators: closures compared, sensitivity and simulation."""
