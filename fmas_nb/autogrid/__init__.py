"""Chooses window and band along a run, and audits the choice. It knows no fibres. docs/grid.md has the method."""
