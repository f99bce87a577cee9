import ast
import pkgutil
import subprocess
import sys

import pytest

import surfscan
from tests.conftest import ROOT

LAYERS = [
    {"errors", "arrays", "lazy", "progress", "units", "files", "workers", "settings"},
    {"synth"},
    {"scan"},
    {"texture"},
    {"fracture"},
    {"fatigue"},
    {"results"},
    {"analysis", "roughness"},
    {"report"},
    {"batch"},
    {"rating", "api"},
    {"cli", "__init__", "__main__"},
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}


def imports_of(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{file} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_flow_one_way():
    for file in (ROOT / "surfscan").rglob("*.py"):
        home = file.relative_to(ROOT / "surfscan").parts[0].removesuffix(".py")
        for parts in (name.split(".") for name in imports_of(file)):
            if parts[0] == "surfscan":
                assert LEVEL[parts[1]] <= LEVEL[home], f"{file} imports {'.'.join(parts)}"


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("from surfscan import *; import surfscan.fracture", {"gmsh", "matplotlib.pyplot"}),
        ("import surfscan.batch.run, surfscan.report.index", {"scipy", "skfem"}),
        ("import surfscan.cli.app", {"numpy", "pydantic"}),
    ],
)
def test_imports_stay_light(code, unwanted):
    command = [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"]
    assert not unwanted & set(subprocess.check_output(command, text=True).split())


@pytest.mark.parametrize("package", [surfscan.fracture, surfscan.scan])
def test_a_lazy_package_has_all_its_names_and_modules(package):
    assert [getattr(package, name).__name__ for name in package.__all__] == package.__all__
    for module in pkgutil.iter_modules(package.__path__):
        assert package.__getattr__(module.name).__name__ == f"{package.__name__}.{module.name}"
    assert not hasattr(package, "absent")
