import errno
import shutil

from numba.core import caching

from ereplica.engine.compiling import compiled


def double(x):
    return 2 * x


def test_a_full_disk_under_the_cache_only_costs_time(monkeypatch, tmp_path):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(caching.config, "CACHE_DIR", str(tmp_path))
    assert compiled(double)(2.0) == 4
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")
    assert compiled(double)(3.0) == 6
    shutil.rmtree(index.parent)
    monkeypatch.setattr(caching.IndexDataCacheFile, "_save_data", full)
    assert compiled(double)(4.0) == 8
    assert list(tmp_path.rglob("*.nbi")) == []
