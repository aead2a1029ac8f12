"""The emulators' kernels and numba's cache."""

import errno

from numba.core.caching import IndexDataCacheFile

from calib.inference.emulators.compiling import compiled


def test_a_kernel_runs_when_its_cache_cannot_be_saved(monkeypatch):
    tried = []

    def full(*arguments):
        tried.append(arguments)
        raise OSError(errno.ENOSPC, "No space left on device")

    def doubled(number):
        return 2 * number

    monkeypatch.setattr(IndexDataCacheFile, "save", full)
    assert compiled(doubled)(21) == 42 and tried
