"""The command line, and notebooks as pages."""

from .commands import main

__all__ = ["main"]
