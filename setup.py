"""Compile the node loop. The project's metadata is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

KERNEL = Path("core/ggp/_kernel")

# The proofs count rounding errors one operation at a time: no fast-math, no fused multiply-add.
# tests/kernel/test_arithmetic.py checks the compiled code for both.
GCC_AND_CLANG = ["-O3", "-g0", "-fno-fast-math", "-ffp-contract=off"]
MSVC = ["/O2", "/fp:precise"]  # which fuses nothing from Visual Studio 2022 on

# One wheel then serves Python 3.11 and every later version.
STABLE_ABI = os.environ.get("GGP_STABLE_ABI") == "1"

DIRECTIVES = {
    "language_level": 3,
    "annotation_typing": False,  # annotations are for mypy; the C types are in the .pxd files
    "infer_types": True,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
}


class Build(build_ext):
    def build_extension(self, extension):
        extension.extra_compile_args = MSVC if self.compiler.compiler_type == "msvc" else GCC_AND_CLANG
        super().build_extension(extension)


extensions = [
    Extension(
        f"ggp._kernel.{header.stem}",
        [str(header.with_suffix(".py"))],
        define_macros=[("Py_LIMITED_API", "0x030B0000")] if STABLE_ABI else [],
        py_limited_api=STABLE_ABI,
    )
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
    cmdclass={"build_ext": Build},
    options={
        "build_ext": {"parallel": os.cpu_count()},
        "bdist_wheel": {"py_limited_api": "cp311"} if STABLE_ABI else {},
    },
)
