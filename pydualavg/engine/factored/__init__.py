"""The factored algorithm, for LPs whose conditioning diagonal steps cannot undo."""

from pydualavg.engine.factored.algorithm import Factored, Forecast
from pydualavg.engine.factored.tuning import Tuning

__all__ = ["Factored", "Forecast", "Tuning"]
