"""How the package talks to its user: findings, option checks and progress."""
