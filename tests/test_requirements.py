"""What pip may choose, on the platforms that the tests do not run on."""

import tomllib

import pytest
from packaging.requirements import Requirement

LINUX = {"sys_platform": "linux", "platform_machine": "x86_64", "python_version": "3.13"}
INTEL_MAC = LINUX | {"sys_platform": "darwin"}


@pytest.mark.parametrize(
    ("platform", "name", "allowed", "refused"),
    [
        (LINUX, "numpy", "2.0.1", "2.0.0"),
        (LINUX, "numba", "0.63", "1.0"),
        (LINUX, "arviz", "1.0", "0.22"),
        (INTEL_MAC, "llvmlite", "0.45.1", "0.46"),
        (INTEL_MAC, "numba", "0.62.1", "0.63"),
    ],
)
def test_versions_that_cannot_work_are_never_chosen(pytestconfig, platform, name, allowed, refused):
    project = tomllib.loads((pytestconfig.rootpath / "pyproject.toml").read_text())["project"]
    limits = [
        each.specifier
        for each in map(Requirement, project["dependencies"])
        if each.name == name and (not each.marker or each.marker.evaluate(platform))
    ]
    assert all(allowed in limit for limit in limits)
    assert any(refused not in limit for limit in limits)
