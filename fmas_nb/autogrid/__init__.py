"""Chooses the window and the band of a run, and audits the choice. It knows no fibres."""
