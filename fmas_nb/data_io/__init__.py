"""Scenario files, results and laboratory files."""

from .results import load, save
from .scenario import SimPars, read_h5, save_h5, write_scenario

__all__ = ["SimPars", "load", "read_h5", "save", "save_h5", "write_scenario"]
