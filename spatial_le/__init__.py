"""Small-area life expectancy. Importing this gives every GeoDataFrame the accessor ``le``.

The public names are those in ``__init__.pyi``. Each is loaded when it is first used.
"""

import lazy_loader

from spatial_le import attach

__version__ = "0.1.0"

attach.install()
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
