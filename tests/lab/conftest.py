from types import SimpleNamespace

import numpy as np
import pytest

from fmas_nb import PropConst
from fmas_nb.config import C_EXACT


def _index(length):
    """Fused silica (Malitson 1965), for a wavelength in µm."""
    terms = ((0.6961663, 0.0684043), (0.4079426, 0.1162414), (0.8974794, 9.896161))
    return np.sqrt(1 + sum(size * length**2 / (length**2 - pole**2) for size, pole in terms))


@pytest.fixture(scope="session")
def silica():
    """A table of bulk silica from 800 to 1675 nm, and a check of a PropConst against the formula."""
    exact = PropConst.from_index(_index)
    nm = np.arange(800, 1700, 25.0)
    w = 2e3 * np.pi * C_EXACT / nm

    def check(dispersion, atol=2e-6):
        probe = np.array([1.25, 1.6, 2.1])
        np.testing.assert_allclose(dispersion.beta2(probe), exact.beta2(probe), atol=atol, rtol=0)

    return SimpleNamespace(exact=exact, index=_index, nm=nm, w=w, n=_index(nm / 1e3), check=check)


@pytest.fixture
def write(tmp_path):
    """Write columns under `head`; `change` alters the whole text."""

    def written(head, *columns, sep=",", foot="", change=str, encoding="utf-8", name="table.csv"):
        rows = [
            sep.join(x if isinstance(x, str) else f"{x:.13g}" for x in row)
            for row in zip(*columns, strict=True)
        ]
        path = tmp_path / name
        path.write_bytes(change("\n".join([head, *rows, foot])).encode(encoding))
        return path

    return written
