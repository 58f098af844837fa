"""The limit Y → Y_c: the total-variation quotient, rescaled profiles and the exact arcs."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from femsettle.limit.arcs.exact import exact_limit as exact_limit


def __getattr__(name: str) -> Any:
    """Import the search, and with it Numba and HiGHS, only when it is asked for."""
    if name != "exact_limit":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from femsettle.limit.arcs.exact import exact_limit

    return exact_limit
