"""Many runs as one Dataset: parameter sweeps and noise shots, on this machine or on a Dask cluster."""

from .running import shots, sweep
from .store import open_store

__all__ = ["open_store", "shots", "sweep"]
