"""Show the version, the instruction set, the threads and the installed extras."""

import argparse
import platform
import re

from pydualavg._cpu import runtime
from pydualavg._cpu.cores import default_threads
from pydualavg._version import __version__
from pydualavg.cli.output import Exit, print_table

_FOR_DEVELOPERS = ("test", "lint", "docs")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    pass


def run(options: argparse.Namespace) -> Exit:
    print_table(
        [
            ("pydualavg", __version__),
            ("python", f"{platform.python_version()} on {platform.system()} {platform.machine()}"),
            ("libraries", ", ".join(map(_with_version, ("numpy", "scipy", "tqdm")))),
            ("instruction set", f"{runtime.simd()} (this CPU runs {', '.join(runtime.usable_simd())})"),
            ("OpenMP", "yes" if runtime.has_openmp() else "no: every solve runs on one thread"),
            ("threads", f"{default_threads() if runtime.has_openmp() else 1} by default"),
        ]
    )
    extras = [(f"extra {extra}", ", ".join(map(_with_version, names))) for extra, names in _extras().items()]
    print_table(extras or [("extras", "unknown, since pydualavg runs from its sources and is not installed")])
    return Exit.SUCCESS


def _extras() -> dict[str, list[str]]:
    """The packages of each extra, from this package's own metadata."""
    from importlib import metadata

    try:
        requirements = metadata.requires("pydualavg") or []
    except metadata.PackageNotFoundError:
        return {}
    extras: dict[str, list[str]] = {}
    for requirement in requirements:
        found = re.match(r"([\w.-]+).*extra == ['\"](.+?)['\"]", requirement)
        if found and found[1] != "pydualavg" and found[2] not in _FOR_DEVELOPERS:
            extras.setdefault(found[2], []).append(found[1])
    return extras


def _with_version(package: str) -> str:
    from importlib import metadata

    try:
        return f"{package} {metadata.version(package)}"
    except metadata.PackageNotFoundError:
        return f"{package} (not installed)"
