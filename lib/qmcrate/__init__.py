"""Randomized quasi-Monte Carlo on unbounded integrands, after Liu and Tempone (arXiv 2310.14351).

The names exported here are the public interface. Subpackages serve the book and may change.
"""

from qmcrate.automatic.expectation import expectation
from qmcrate.estimates.doubts import AccuracyWarning
from qmcrate.estimates.exact import exact_rmse
from qmcrate.integrands.integrand import Integrand
from qmcrate.integrands.lognormal import Lognormal
from qmcrate.integrands.pde.diffusion import LognormalDiffusion
from qmcrate.integrands.pde.field import MaternField
from qmcrate.points.sobol import Sobol
from qmcrate.proposals.boundary_damping import BoundaryDamping
from qmcrate.proposals.power_beta import PowerBeta
from qmcrate.proposals.scaled_normal import ScaledNormal
from qmcrate.proposals.shifted_normal import ShiftedNormal
from qmcrate.proposals.student_t import StudentT
from qmcrate.rates.convergence import convergence, integrate
from qmcrate.rates.predicted import predicted_rate

__all__ = [
    "AccuracyWarning",
    "BoundaryDamping",
    "Integrand",
    "Lognormal",
    "LognormalDiffusion",
    "MaternField",
    "PowerBeta",
    "ScaledNormal",
    "ShiftedNormal",
    "Sobol",
    "StudentT",
    "convergence",
    "exact_rmse",
    "expectation",
    "integrate",
    "predicted_rate",
]
