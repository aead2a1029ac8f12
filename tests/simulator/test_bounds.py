"""Compiled code checks no index, so a wrong one would silently read or write other memory."""

import importlib
import os
import pkgutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numba.extending import is_jitted

import simulator
from simulator.core.streams import new_stream, uniform


@pytest.mark.slow
def test_every_kernel_runs_with_bounds_checking(pytestconfig, tmp_path):
    """Also for a processor without FMA or AVX, on which the recorded results must hold too."""
    settings = {
        "NUMBA_BOUNDSCHECK": "1",
        "NUMBA_CACHE_DIR": str(tmp_path),  # the usual cache holds unchecked code
        "NUMBA_CPU_NAME": "generic",
        "PYTHONPATH": str(pytestconfig.rootpath),
    }
    subprocess.run([sys.executable, __file__], env=os.environ | settings, check=True)


def kernels():
    for found in pkgutil.walk_packages(simulator.__path__, "simulator."):
        for name, member in vars(importlib.import_module(found.name)).items():
            if is_jitted(member) and member.__module__ == found.name:
                yield f"{found.name}.{name}", member


def run_the_models_tests():
    assert 0 < uniform(new_stream(1)) < 1
    with pytest.raises(IndexError):  # or else nothing is being checked
        uniform(np.zeros(0, np.uint64))
    assert pytest.main(["-q", "-p", "no:cacheprovider", str(Path(__file__).parent)]) == 0
    found = dict(kernels())
    unused = [name for name, kernel in found.items() if not kernel.signatures]
    assert not unused, f"No test of the models uses {unused}"
    print(f"{len(found)} kernels were compiled with bounds checking.")


if __name__ == "__main__":
    run_the_models_tests()
