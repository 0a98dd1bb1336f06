"""Readers of laboratory files: delimited text, xlsx, .mat, .npz and .npy.

In place of a file, each takes a table in memory: an array, a pair or dict of columns, or an object of pandas or xarray.

Columns and units come from the file's headers. These options of every reader settle what it leaves open:

- `columns`: what the columns hold, in order, as ["wavelength [nm]", "n_eff", None, "A_eff [um^2]"] or as one
  string with commas; or a dict from meaning to a name or number, as {"wavelength [nm]": "x", "n_eff": 2}.
- `units`: a dict from a column's name or meaning to its unit, as {"wavelength": "um"}.
- `select`: a dict from a column's name to the value whose rows are wanted, as {"width": 1.5}.
- `mode`: which of several modes, from 0 (the highest index, or else the first in the file); or "mean".
- `table`: the name or number of a sheet, variable or block, if several would do.
- `wavelengths`: a pair, outside which rows are left out.
- `decimal` ("." or ",") and `encoding`, for text.
"""

from .autocorrelations import read_autocorrelation
from .fibers import read_dispersion, read_fiber
from .pulses import read_pulse
from .raman import read_raman
from .spectra import read_spectrum

__all__ = [
    "read_autocorrelation",
    "read_dispersion",
    "read_fiber",
    "read_pulse",
    "read_raman",
    "read_spectrum",
]
