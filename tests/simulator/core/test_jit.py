import errno
import shutil
import subprocess
import sys
from types import ModuleType

from numba.core.caching import IndexDataCacheFile

from simulator.core import jit

CALLER = """
from simulator.callee import value
from simulator.core.jit import kernel

@kernel
def twice():
    return 2 * value()
"""
CALLEE = """
from simulator.core.jit import inline_kernel

@inline_kernel
def value():
    return {}
"""
RUN = "from simulator.caller import twice; print(twice(), len(twice.stats.cache_hits))"


def test_the_cache_is_used_until_a_callee_in_another_file_changes(tmp_path):
    package = tmp_path / "simulator"
    package.mkdir()
    (package / "__init__.py").touch()
    (package / "core").mkdir()
    shutil.copy(jit.__file__, package / "core")
    (package / "caller.py").write_text(CALLER)

    def result_and_cache_hits(value):
        (package / "callee.py").write_text(CALLEE.format(value))
        command = [sys.executable, "-B", "-c", RUN]
        return subprocess.check_output(command, cwd=tmp_path, text=True).split()

    assert result_and_cache_hits(1) == ["2", "0"]
    assert result_and_cache_hits(1) == ["2", "1"]
    assert result_and_cache_hits(4) == ["8", "0"]


def test_a_save_that_is_cut_short_neither_fails_nor_leaves_old_code_in_use(tmp_path, monkeypatch):
    file = tmp_path / "callee.py"

    def freshly_imported(value):
        file.write_text(CALLEE.format(value))
        jit._source_digest.cache_clear()
        module = ModuleType("callee")
        monkeypatch.setitem(sys.modules, "callee", module)
        exec(compile(file.read_text(), file, "exec"), vars(module))
        return module.value

    def disk_is_full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    assert freshly_imported(1)() == 1
    with monkeypatch.context() as patch:
        patch.setattr(IndexDataCacheFile, "_save_data", disk_is_full)  # after the index is saved
        assert freshly_imported(4)() == 4
    assert freshly_imported(4)() == 4
    assert (again := freshly_imported(4))() == 4 and again.stats.cache_hits
