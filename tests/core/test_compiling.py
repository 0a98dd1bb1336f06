"""A damaged cache of compiled loops is made again."""

import runpy

import pytest

SOURCE = "from fmas_nb.kernels.compile import compiled\n@compiled\ndef twice(x): return 2 * x"


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("left", [0, 40])
def test_a_damaged_cache_file_is_replaced(tmp_path, monkeypatch, suffix, left):
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    (tmp_path / "loop.py").write_text(SOURCE, encoding="utf-8")

    def hits():
        twice = runpy.run_path(str(tmp_path / "loop.py"), run_name="math")["twice"]
        assert twice(2) == 4
        return twice.stats.cache_hits.total()

    assert [hits(), hits()] == [0, 1]
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[:left])
    assert [hits(), hits()] == [0, 1]
