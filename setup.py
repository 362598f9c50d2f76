"""List the packages: setuptools cannot discover them through the mapping in pyproject.toml."""

from setuptools import find_packages, setup

ROOTS = {
    "interface": "nordemand",
    "runs": "nordemand.runs",
    "formulations": "nordemand.formulations",
    "solvers": "nordemand.solvers",
    "data": "nordemand.data",
}

setup(
    packages=[
        *ROOTS.values(),
        *(f"{name}.{inner}" for folder, name in ROOTS.items() for inner in find_packages(folder)),
    ]
)
