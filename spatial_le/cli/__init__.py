"""The ``spatial-le`` command."""

from spatial_le.cli.commands import main

__all__ = ["main"]
