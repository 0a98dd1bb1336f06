"""Spreadsheets, .mat and NumPy files."""

import pickle
import struct
import zipfile
import zlib

import h5py
import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from fmas_nb.data_io.lab import read_dispersion, read_fiber
from fmas_nb.data_io.lab.table import MOST_BYTES, MOST_CELLS, MOST_UNPACKED

NM = {"units": {"wavelength": "nm"}}
LISTED = {"columns": ["wavelength [nm]", "n_eff"]}


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_spreadsheets(tmp_path, silica):
    pairs = list(zip(silica.nm.tolist(), silica.n.tolist(), strict=True))
    head = ["Wavelength\n(nm)", "n_eff"]
    for rows in (
        [head, *pairs],
        [["Fibre 7"], [], [None, "Wavelength", "n_eff"], [None, "nm"], *([None, *pair] for pair in pairs)],
        [head, *([f"{x:,.0f}" if x > 999 else x, str(n)] for x, n in pairs)],
        [head, *([x, str(n).replace(".", ",")] for x, n in pairs)],
        [["wavelength (nm);neff"], *([f"{x};{n}"] for x, n in pairs)],
        list(zip(head, *pairs, strict=True)),
    ):
        silica.check(read_dispersion(workbook(tmp_path / "a.xlsx", Notes=[["by hand", 1]], Data=rows)))
    path = workbook(tmp_path / "b.xlsx", TM=[head, *pairs[:9]], TE=[head, *pairs])
    with pytest.raises(ValueError, match=r"several tables would do: 0 \('TM'\), 1 \('TE'\)"):
        read_dispersion(path)
    assert "sheet TE; 36 rows" in read_dispersion(path, table="te").source


@pytest.mark.parametrize("kind", ["mat", "zipped mat", "mat 4", "npz"])
def test_named_arrays(tmp_path, silica, kind):
    def saved(**variables):
        path = tmp_path / f"table.{'npz' if kind == 'npz' else 'mat'}"
        if kind == "npz":
            np.savez(path, **variables)
        else:
            savemat(
                path, variables, format="4" if kind == "mat 4" else "5", do_compression=kind == "zipped mat"
            )
        return path

    nm, n = silica.nm, silica.n
    silica.check(read_dispersion(saved(wavelength_nm=nm, neff=n, radius=4.1, mesh=np.eye(50))))
    silica.check(read_dispersion(saved(wl=nm[:, None], wl_unit="nm", neff=n + 1e-9j)))
    silica.check(read_dispersion(saved(data=np.c_[nm, n]), **LISTED))
    silica.check(read_dispersion(saved(data=np.c_[nm, n].T), **LISTED))
    silica.check(read_dispersion(saved(x=nm, y=n), columns={"wavelength [nm]": "x", "n_eff": "y"}))
    silica.check(read_dispersion(saved(wl=nm, neff=np.c_[n - 1e-8 * nm**2, n]), mode=0, **NM))
    widths = np.array([0.5, 1.0, 1.5])
    sweep = saved(wav=nm, widths=widths, neff=n + 1e-8 * np.outer(widths - 1, nm**2))
    with pytest.raises(ValueError, match='"widths" takes the values 0.5, 1.0, 1.5'):
        read_dispersion(sweep, **NM)
    silica.check(read_dispersion(sweep, select={"widths": 1}, **NM))


def test_a_square_sweep_has_no_known_orientation(tmp_path, silica):
    widths = np.arange(36.0)
    np.savez(
        tmp_path / "a.npz",
        wl_nm=silica.nm,
        width=widths,
        neff=silica.n + 1e-9 * np.outer(widths, silica.nm**2),
    )
    with pytest.raises(ValueError, match="along axis 0.*along axis 1.*table="):
        read_dispersion(tmp_path / "a.npz", select={"width": 0})
    silica.check(
        read_dispersion(tmp_path / "a.npz", select={"width": 0}, table="neff with wl_nm along axis 1")
    )


def test_structures(tmp_path, silica):
    savemat(tmp_path / "a.mat", {"fibre": {"wl": silica.nm, "neff": silica.n, "units": {"wl": "nm"}}})
    silica.check(read_dispersion(tmp_path / "a.mat"))
    savemat(
        tmp_path / "b.mat",
        {"data": np.c_[silica.nm, silica.n], "names": np.array(["wl (nm)", "neff"], dtype=object)},
    )
    silica.check(read_dispersion(tmp_path / "b.mat"))
    np.save(tmp_path / "c.npy", np.rec.fromarrays([silica.nm, silica.n], names="wl_nm,neff"))
    silica.check(read_dispersion(tmp_path / "c.npy"))


def test_mat_7_3_as_lumerical_writes_it(tmp_path, silica):
    path = tmp_path / "sweep.mat"
    with h5py.File(path, "w", userblock_size=512) as file:
        file["f"] = silica.w[None] / 2e-15 / np.pi
        file["neff"] = np.rec.fromarrays([silica.n, np.full(36, 1e-9)], names="real,imag")[None]
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    with pytest.raises(ValueError, match='units={"frequency": "Hz"}'):
        read_dispersion(path)
    fiber = read_fiber(path, length="1 m", gamma=0, units={"f": "Hz"})
    silica.check(fiber.dispersion)
    assert fiber.loss_at(silica.w[8]) == pytest.approx(4e-9 * np.pi)


class Witness:
    """Unpickling it makes a file."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_nothing_is_unpickled(tmp_path):
    witness = Witness(tmp_path / "unpickled")
    np.savez(tmp_path / "a.npz", neff=np.array([witness]))
    np.save(tmp_path / "b.npy", np.array([witness]))
    (tmp_path / "c.dat").write_bytes(pickle.dumps(witness))
    for name in ("a.npz", "b.npy", "c.dat"):
        with pytest.raises(ValueError, match="pickle"):
            read_dispersion(tmp_path / name)
    assert not witness.path.exists()


def test_large_files_are_refused(tmp_path):
    with (tmp_path / "a.csv").open("wb") as file:
        file.truncate(MOST_BYTES + 1)
    (tmp_path / "b.csv").write_bytes(b"1,1\n" * (MOST_CELLS + 1))
    with zipfile.ZipFile(tmp_path / "c.npz", "w") as archive:
        archive.writestr("a.npy", b"")
        archive.infolist()[0].file_size = MOST_UNPACKED + 1
    packed = zlib.compress(struct.pack("<II", 14, MOST_UNPACKED + 1))
    (tmp_path / "d.mat").write_bytes(
        b"MATLAB 5.0".ljust(124) + b"\x00\x01IM" + struct.pack("<II", 15, len(packed)) + packed
    )
    with h5py.File(tmp_path / "e.h5", "w") as file:
        file.create_dataset("neff", (MOST_UNPACKED,), float)
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match="too large"):
            read_dispersion(path)


def test_damaged_and_foreign_files(tmp_path, silica):
    savemat(tmp_path / "a.mat", {"wl_nm": silica.nm, "neff": silica.n})
    np.savez(tmp_path / "a.npz", wl_nm=silica.nm, neff=silica.n)
    for path in list(tmp_path.iterdir()):
        path.write_bytes(path.read_bytes()[:400])
        with pytest.raises(ValueError, match="damaged"):
            read_dispersion(path)
    (tmp_path / "a.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(600))
    with pytest.raises(ValueError, match="Save it as xlsx"):
        read_dispersion(tmp_path / "a.xls")
    with pytest.raises(FileNotFoundError, match="absent.csv"):
        read_dispersion(tmp_path / "absent.csv")
