"""The files that a subcommand writes. What would fail after the solve is refused before it."""

import os
from pathlib import Path

from pydualavg._errors import import_extra
from pydualavg.io.target import replacing, require_writable
from pydualavg.run.result import Result


def require_output(path: str, model: str) -> None:
    require_writable(path)
    if os.path.exists(path) and os.path.samefile(path, model):
        raise ValueError(f"{path}: the solution would replace the model")


def require_plot(path: str | None) -> None:
    if path is not None:
        kinds = import_extra("matplotlib.backend_bases", "plot").FigureCanvasBase.get_supported_filetypes()
        if Path(path).suffix[1:].lower() not in kinds:
            raise ValueError(f"{path}: the name of a plot must end in .png, .svg, .pdf or the like")
        require_writable(path)


def plot(result: Result, path: str) -> None:
    figure = import_extra("matplotlib.figure", "plot").Figure(layout="constrained")
    result.plot(figure.subplots())
    with replacing(path) as file:
        figure.savefig(file, format=Path(path).suffix[1:].lower())
