"""What identifies a method of sampling. `wording.py` has the words in which a user sees it."""

from enum import Enum, auto
from typing import NamedTuple


class Family(Enum):
    """The kinds of proposal. `candidates.py` builds them."""

    PLAIN = auto()  # the standard normal itself, with no importance sampling
    SCALED_NORMAL = auto()
    POWER_BETA = auto()
    ROTATION = auto()
    SHIFT = auto()
    SHIFT_AND_ROTATION = auto()
    HALF_SHIFT_AND_ROTATION = auto()
    GAUSSIAN = auto()
    DEFENSIVE = auto()
    STUDENT = auto()
    INHERITED = auto()  # in `multilevel`, the proposal that was chosen for the coarsest level


class Method(NamedTuple):
    family: Family
    modes: int = 0  # on which it is built; with several, it is a mixture with a part on each
    round: int = 1  # the round of tuning in which it was built
    repairs: int = 0  # the components that `repair.py` has added to it
    tuned_for: int | None = None  # the column of the model, if it is not the output in hand


PLAIN = Method(Family.PLAIN)


class Failure(NamedTuple):
    """The user's function failed on the points of a method, or of the exploration if it is None."""

    method: Method | None
    error: Exception
