"""How the loops are compiled."""

from collections.abc import Callable
from typing import Any

import numba

# Sums may be reordered and products fused, but NaN and infinity must survive: they reveal divergence.
_OPTIONS: dict[str, Any] = {"fastmath": {"contract", "reassoc", "nsz"}, "error_model": "numpy"}


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, and cache on disk where a folder can be written."""
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the installation nor the home folder is writable
        return numba.njit(**_OPTIONS)(function)
