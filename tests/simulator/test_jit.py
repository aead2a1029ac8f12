import shutil
import subprocess
import sys
from pathlib import Path

import simulator

CALLER = """
from simulator.callee import value
from simulator.jit import kernel

@kernel
def twice():
    return 2 * value()
"""
CALLEE = """
from simulator.jit import inline_kernel

@inline_kernel
def value():
    return {}
"""
RUN = "from simulator.caller import twice; print(twice(), len(twice.stats.cache_hits))"


def test_the_cache_is_used_until_a_callee_in_another_file_changes(tmp_path):
    package = tmp_path / "simulator"
    package.mkdir()
    (package / "__init__.py").touch()
    shutil.copy(Path(simulator.__file__).with_name("jit.py"), package)
    (package / "caller.py").write_text(CALLER)

    def result_and_cache_hits(value):
        (package / "callee.py").write_text(CALLEE.format(value))
        command = [sys.executable, "-B", "-c", RUN]
        return subprocess.check_output(command, cwd=tmp_path, text=True).split()

    assert result_and_cache_hits(1) == ["2", "0"]
    assert result_and_cache_hits(1) == ["2", "1"]
    assert result_and_cache_hits(4) == ["8", "0"]
