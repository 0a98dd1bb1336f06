"""What every format is read into, and the limits on size."""

from dataclasses import dataclass, field

import numpy as np

from ...config import Array

MOST_BYTES = 50_000_000
MOST_UNPACKED = 250_000_000
MOST_CELLS = 5_000_000


@dataclass
class Column:
    header: str
    values: Array
    """Real or complex; NaN where a cell is empty or holds text."""
    text: dict[int, str] = field(default_factory=dict)
    """The cells that hold text, by row."""

    def is_complex(self, share: float = 0.0) -> bool:
        """Whether the imaginary part reaches beyond this share of the largest value."""
        if self.values.dtype.kind != "c":
            return False
        values = self.values[np.isfinite(self.values)]
        return bool(np.abs(values.imag).max(initial=0) > share * np.abs(values).max(initial=0))


@dataclass
class Table:
    name: str
    columns: list[Column]
    lines: Array | None = None
    """Each row's line in the file."""
    context: list[str] = field(default_factory=list)
    """The file's other lines, where instruments write their settings."""
    notes: list[str] = field(default_factory=list)
    """How the file was taken, for the summary."""
    warnings: list[str] = field(default_factory=list)
    """Where the reader's options contradict the file."""
    fault: str = ""
    """Why the table cannot be used."""
    mismatch: str = ""
    """Why its headers cannot be used."""

    @property
    def size(self) -> int:
        return self.columns[0].values.size

    def place(self, row: int) -> str:
        return f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"

    def title(self, number: int) -> str:
        header = self.columns[number].header
        return f'"{header[:60]}"' if header else f"column {number}"


class FileError(ValueError):
    """A file cannot be read as asked. The reader adds the file's name."""


def too_large(limit: int, unit: str) -> str:
    return f"it is too large, with more than the limit of {limit:,} {unit}. Export only the table needed."


def require_size(size: float, limit: int, unit: str) -> None:
    if size > limit:
        raise FileError(too_large(limit, unit))
