"""``python -m spatial_le`` is the ``spatial-le`` command."""

from spatial_le.cli import main

if __name__ == "__main__":
    main()
