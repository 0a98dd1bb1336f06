"""Scenario files, results and laboratory files."""
