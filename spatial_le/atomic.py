"""Write output files so that a failure leaves any earlier file whole."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from spatial_le.exceptions import OptionError


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path, and move it to ``path`` only if the block succeeds.

    Files written beside the scratch path, such as a Shapefile's parts, move with it.
    """
    target = Path(path)
    if not target.parent.is_dir():
        raise OptionError(f"Cannot write {target}: create the folder {target.parent} first.")
    if target.is_dir():
        raise OptionError(f"Cannot write {target}: it is a folder. Give a file name.")
    # The same folder, because a rename is atomic only within one file system.
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".spatial-le-") as scratch:
        yield Path(scratch) / target.name
        for written in Path(scratch).iterdir():
            written.replace(target.parent / written.name)
