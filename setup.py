"""Compile the node loop. The project's metadata is in pyproject.toml."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

KERNEL = Path("core/ggp/_kernel")

# The proofs count rounding errors one operation at a time: no fast-math, no fused multiply-add.
FLAGS = ["/O2", "/fp:precise"] if sys.platform == "win32" else ["-O3", "-g0", "-ffp-contract=off"]

DIRECTIVES = {
    "language_level": 3,
    "annotation_typing": False,  # annotations are for mypy; the C types are in the .pxd files
    "infer_types": True,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
}

extensions = [
    Extension(f"ggp._kernel.{header.stem}", [str(header.with_suffix(".py"))], extra_compile_args=FLAGS)
    for header in sorted(KERNEL.glob("*.pxd"))
    if header.with_suffix(".py").exists()
]

setup(
    packages=[
        *find_packages("core"),
        *find_packages(include=["cvxpy_signomial*", "pyomo_ggp*", "gpkit_ggp*"]),
    ],
    package_dir={"ggp": "core/ggp"},
    package_data={"": ["py.typed"], "ggp._kernel": ["*.pxd"]},
    exclude_package_data={"": ["*.c"]},
    ext_modules=cythonize(extensions, compiler_directives=DIRECTIVES, include_path=["core"]),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
