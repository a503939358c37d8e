# The public interface. To add a name, add one line in this form.
from .automatic.expectation import expectation as expectation
from .estimates.doubts import AccuracyWarning as AccuracyWarning
from .estimates.exact import exact_rmse as exact_rmse
from .integrands.integrand import Integrand as Integrand
from .integrands.lognormal import Lognormal as Lognormal
from .integrands.pde.diffusion import LognormalDiffusion as LognormalDiffusion
from .integrands.pde.field import MaternField as MaternField
from .points.sobol import Sobol as Sobol
from .proposals.boundary_damping import BoundaryDamping as BoundaryDamping
from .proposals.power_beta import PowerBeta as PowerBeta
from .proposals.scaled_normal import ScaledNormal as ScaledNormal
from .proposals.shifted_normal import ShiftedNormal as ShiftedNormal
from .proposals.student_t import StudentT as StudentT
from .rates.convergence import convergence as convergence
from .rates.convergence import integrate as integrate
from .rates.predicted import predicted_rate as predicted_rate
