"""The package's own error and warning, and the import of optional extras."""

from types import ModuleType

from pydualavg._memory import load


class DualAvgWarning(UserWarning):
    """The category of every warning from this package."""


class FormatError(ValueError):
    """A file cannot be read as what it claims to be.

    Attributes
    ----------
    line : int or None
        The line at fault, from 1; None where no single line is.
    """

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.line = line


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return load(module)
    except ImportError as error:
        raise ImportError(
            f"{module} is needed here but cannot be imported ({error}). "
            f"Install pydualavg with its '{extra}' extra: pip install \".[{extra}]\" in its source folder."
        ) from error
