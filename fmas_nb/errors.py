"""The warning and the exceptions that a run can end with."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import xarray as xr

__all__ = ["AccuracyWarning", "Interrupted", "PropagationError", "TooLargeError"]


class AccuracyWarning(UserWarning):
    """A result may be wrong. The message says why and what to change."""


class PropagationError(RuntimeError):
    """A run could not go on. `result` holds the part computed until then."""

    result: xr.Dataset | None = None


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a run. `result` holds the part computed until then."""

    result: xr.Dataset | None = None


class TooLargeError(PropagationError, MemoryError, ValueError):
    """A job needs more points or memory than the limits allow."""
