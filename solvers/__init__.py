"""The model problems. Only the names in `__all__` are public."""

from .advection import Advection
from .cavity import Cavity
from .poisson import Poisson
from .solution import PoissonSolution
from .thermal_wave import ThermalWave
from .turning_point import TurningPoint

__all__ = ["Advection", "Cavity", "Poisson", "PoissonSolution", "ThermalWave", "TurningPoint"]
