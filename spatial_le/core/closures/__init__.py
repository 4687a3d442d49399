"""Ways to close a life table past the start of its open age band."""

from spatial_le.core.closures.base import Closure
from spatial_le.core.closures.brass import Brass
from spatial_le.core.closures.chiang import Chiang
from spatial_le.core.closures.shrunk import Shrunk
from spatial_le.core.closures.silcocks import Silcocks
from spatial_le.feedback.options import one_of

__all__ = ["CLOSURES", "Brass", "Chiang", "Closure", "Shrunk", "Silcocks", "as_closure"]

CLOSURES: dict[str, type[Closure]] = {
    "chiang": Chiang,
    "silcocks": Silcocks,
    "brass": Brass,
    "shrunk": Shrunk,
}


def as_closure(closure: str | Closure) -> Closure:
    """The closure itself, or the one of that name with its default options."""
    if isinstance(closure, Closure):
        return closure
    return CLOSURES[one_of("closure", closure, CLOSURES)]()
