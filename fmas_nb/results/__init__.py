"""The Dataset that every run returns, its checks, and what is derived from it (`ds.fmas`)."""

from .accessor import FmasAccessor

__all__ = ["FmasAccessor"]
