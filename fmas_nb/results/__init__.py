"""The Dataset that every run returns, its checks, and what is derived from it (`ds.fmas`)."""

from .accessor import FmasAccessor
from .attributes import extend_to_netcdf

__all__ = ["FmasAccessor"]

extend_to_netcdf()
