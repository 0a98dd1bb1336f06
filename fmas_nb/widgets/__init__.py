"""Explorers: ipywidgets that are thin layers over the plots."""
