"""Internal: Precision, Array, their back ends, exact conversion and printing."""

from . import functions as _functions  # noqa: F401  (registers NumPy's functions on Array)
from .arrays import Array, array
from .formats import Precision, PrecisionLike

__all__ = ["Array", "Precision", "PrecisionLike", "array"]
