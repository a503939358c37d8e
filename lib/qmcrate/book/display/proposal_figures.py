"""The figures of §4.1 and §4.2, which ask the same questions of two proposals."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from qmcrate.base.inputs import Array
from qmcrate.book.display import figures
from qmcrate.book.display.error_sliders import proposals_at_work
from qmcrate.book.display.sliders import Slider, Sliders
from qmcrate.book.studies.cases import BETA, PLAIN, SCALED
from qmcrate.book.theory import boundary
from qmcrate.exact.curves import exact_curve
from qmcrate.integrands.lognormal import Lognormal
from qmcrate.proposals.power_beta import PowerBeta
from qmcrate.proposals.product import ProductProposal
from qmcrate.proposals.scaled_normal import ScaledNormal


class _Family(NamedTuple):
    """How the figures name a proposal, and how its parameter gives the claimed rate."""

    method: str
    field: str  # the attribute that holds the parameter
    symbol: str
    claimed: str  # the paper's rate, as a formula
    to_rate: Callable[[Any], Any]
    from_rate: Callable[[Any], Any]


_FAMILIES = {
    ScaledNormal: _Family(SCALED, "alpha", "α", "α²", np.square, np.sqrt),
    PowerBeta: _Family(BETA, "beta", "β", "1/β", np.reciprocal, np.reciprocal),
}


class ProposalPlots:
    """Figures for one lognormal and one proposal.

    They show the coordinate `j` that has the largest `sigma`. `factor` is the proposal in that
    coordinate, and `best` is its optimal parameter.
    """

    def __init__(self, g: Lognormal, proposal: ScaledNormal | PowerBeta) -> None:
        self.g = g
        self.proposal = proposal
        self.family = _FAMILIES[type(proposal)]
        self.j = int(g.sigma.argmax())
        self.sigma = float(g.sigma[self.j])
        self.factor = proposal.sized(g.dim).coordinate(self.j)
        self.best = self.parameter_of(type(proposal).tuned(g))
        self.colour = figures.COLOURS[self.family.method]

    def parameter_of(self, proposal: ProductProposal) -> float:
        """Return a proposal's α or β in the coordinate j."""
        return float(getattr(proposal.sized(self.g.dim), self.family.field)[self.j])

    def tuning(self, pilots: Mapping[int, Sequence[ProductProposal]]) -> Figure:
        """Draw the second moment against the parameter, and what pilots of each size find."""
        figure, (left, right) = figures.panels(2)
        family = self.family
        one = Lognormal(self.sigma)
        values = family.from_rate(np.geomspace(1, 5 * family.to_rate(self.best), 100))
        moments = [boundary.relative_second_moment(one, type(self.factor)(v)) for v in values]
        left.semilogy(values, moments, color=self.colour, label="_second moment")
        left.axvline(self.best, color="black", linestyle=":", label="exact optimum")
        left.set(xlabel=family.symbol, ylabel="second moment / mean²")
        for m, proposals in pilots.items():
            found = [self.parameter_of(proposal) for proposal in proposals]
            right.plot(
                [2**m] * len(found), found, "o", color=self.colour, alpha=0.5, label="_pilot"
            )
        right.axhline(self.best, color="black", linestyle=":")
        figures.size_axes(right, list(pilots), f"{family.symbol} from the pilot")
        right.set(yscale="linear", xlabel="pilot points")
        left.legend()
        return figure

    def ceiling(self, log2_n: Sequence[int]) -> tuple[Figure, dict[float, float]]:
        """Draw the steepest factor's exact error for the paper's rates 1, 1.5, 4 and 16.

        Also return the true rate over the last doubling, for each of those.
        """
        figure, ax = figures.panels(height=3.4)
        family = self.family
        one = Lognormal(self.sigma)
        final_rates = {}
        for claimed, dashes in (1.0, "-"), (1.5, ":"), (4.0, "-"), (16.0, "--"):
            value = family.from_rate(claimed)
            errors = exact_curve(one, log2_n, type(self.factor)(value)) / one.mean
            rate = float(np.log2(errors[-2] / errors[-1]))
            final_rates[claimed] = rate
            label = f"{family.claimed} = {claimed:g}: rate {rate:.2f}"
            colour = figures.COLOURS[PLAIN] if claimed == 1 else self.colour
            figures.curve(ax, log2_n, errors, label, color=colour, marker="", ls=dashes)
        figures.size_axes(ax, log2_n, "relative RMSE")
        figures.label_lines(ax)
        return figure, final_rates

    @property
    def swept(self) -> Array:
        """Values of the parameter, from no importance sampling to well beyond the optimum."""
        claimed = np.geomspace(1, max(4, 1.5 * self.family.to_rate(self.best)), 13)
        return self.family.from_rate(claimed)

    def sliders(self, log2_n: Sequence[int]) -> Sliders:
        """Return the weighted integrand and its exact error, with a slider for the parameter."""
        slider = Slider(self.family.symbol, sorted(self.swept), self.parameter_of(self.proposal))
        families = {self.family.method: (type(self.factor), slider)}
        return proposals_at_work(self.g, range(1, log2_n[-1] + 1), families)
