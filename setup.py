"""Builds one extension for each .pyx file. Everything else is in pyproject.toml."""

import os
import tempfile
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, LinkError

PACKAGE = Path("pydualavg")
CPU = PACKAGE / "_cpu"
RUNTIME = "pydualavg._cpu.runtime"  # holds all vector code, and alone links to OpenMP
SHARED = "pydualavg._cyutility"  # Cython's memoryview code, compiled once for all extensions
JOBS = os.cpu_count() or 1

# Contraction into fused multiply-adds would make the bits depend on the CPU.
UNIX_FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]
OPENMP_PROBE = "#include <omp.h>\nint main(void) { return omp_get_max_threads() < 1; }\n"


def extension(source: Path) -> Extension:
    name = ".".join(source.with_suffix("").parts)
    c_files = sorted(CPU.glob("*.c")) if name == RUNTIME else []
    headers = sorted(CPU.glob("*.h")) if name == RUNTIME else sorted(CPU.glob("*_api.h"))
    return Extension(
        name,
        [path.as_posix() for path in (source, *c_files)],
        include_dirs=[CPU.as_posix()],
        depends=[path.as_posix() for path in headers],
    )


class Build(build_ext):
    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or JOBS

    def run(self) -> None:
        if self.inplace:  # pip gives each editable install a new folder, in which nothing is up to date
            self.build_lib = "build/inplace"
        super().run()

    def build_extensions(self) -> None:
        msvc = self.compiler.compiler_type == "msvc"
        openmp = ["/openmp"] if msvc else self.openmp_flags()
        for module in self.extensions:
            module.extra_compile_args += [] if msvc else UNIX_FLAGS
            if module.name == RUNTIME:
                module.extra_compile_args += openmp
                module.extra_link_args += [] if msvc else openmp
        super().build_extensions()

    def openmp_flags(self) -> list[str]:
        """The flag for OpenMP, or none where the compiler lacks it or PYDUALAVG_OPENMP=0."""
        if os.environ.get("PYDUALAVG_OPENMP") == "0":
            return []
        flags = ["-fopenmp"]
        with tempfile.TemporaryDirectory() as folder:
            probe = Path(folder, "probe.c")
            probe.write_text(OPENMP_PROBE)
            try:
                objects = self.compiler.compile([str(probe)], output_dir=folder, extra_postargs=flags)
                self.compiler.link_executable(objects, "probe", output_dir=folder, extra_postargs=flags)
            except (CompileError, LinkError):
                self.warn("the compiler has no OpenMP: pydualavg will run on one thread")
                return []
        return flags


if __name__ == "__main__":  # cythonize's worker processes import this file
    Path("build").mkdir(exist_ok=True)
    modules = [extension(source) for source in sorted(PACKAGE.rglob("*.pyx"))]
    setup(
        cmdclass={"build_ext": Build},
        ext_modules=cythonize(
            [*modules, Extension(SHARED, ["build/_cyutility.c"])],
            build_dir="build",
            nthreads=JOBS,
            shared_utility_qualified_name=SHARED,
            compiler_directives={
                "language_level": 3,
                "boundscheck": False,
                "wraparound": False,
                "initializedcheck": False,
                "cdivision": True,
                "auto_pickle": False,
            },
        ),
    )
