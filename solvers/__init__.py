"""The model problems. Only the names in `__all__` are public."""

from .advection import Advection
from .poisson import Poisson
from .solution import PoissonSolution

__all__ = ["Advection", "Poisson", "PoissonSolution"]
