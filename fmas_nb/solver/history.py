"""The record of the steps taken."""

from array import array
from typing import Any

import numpy as np

_MOST_ROWS = 2**17
_COLUMNS = ("step_z", "step_size", "step_error", "Cp_error")


class History:
    """One row for each step. Past 2¹⁷ rows, neighbours merge and keep their worst, so memory stays bounded."""

    def __init__(self) -> None:
        self._rows = array("d")
        self._stride, self._in_last_row = 1, 0
        self.steps = self.rejected = self.evaluations = 0
        self.origin = 0.0
        """Where in a chain the current z is counted from."""

    def add(self, z: float, h: float, error: float, change: float) -> None:
        self.steps += 1
        rows = self._rows
        if self._in_last_row and rows:
            rows[-4:] = array(
                "d", (self.origin + z, min(h, rows[-3]), max(error, rows[-2]), max(change, rows[-1]))
            )
        else:
            rows.extend((self.origin + z, h, error, change))
        self._in_last_row = (self._in_last_row + 1) % self._stride
        if not self._in_last_row and len(rows) >= 4 * _MOST_ROWS:
            pairs = np.array(rows).reshape(-1, 2, 4)
            merged = pairs.max(axis=1)
            merged[:, 1] = pairs[:, :, 1].min(axis=1)
            self._rows, self._stride = array("d", merged.ravel()), 2 * self._stride

    def undo(self, z: float, steps: int) -> None:
        """Go back to `z`, where `steps` had been taken. The later ones count as rejected."""
        while self._rows and self._rows[-4] > self.origin + z:
            del self._rows[-4:]
        self._in_last_row = 0
        self.steps, self.rejected = steps, self.rejected + self.steps - steps

    def error_sum(self) -> float:
        return float(np.nansum(np.frombuffer(self._rows)[2::4])) if self._rows else 0.0

    def variables(self) -> dict[str, tuple[str, Any]]:
        columns = np.array(self._rows).reshape(-1, 4).T
        return {name: ("step", column.copy()) for name, column in zip(_COLUMNS, columns, strict=True)}

    def work(self) -> dict[str, int]:
        return {"steps": self.steps, "rejected_steps": self.rejected, "evaluations": self.evaluations}
