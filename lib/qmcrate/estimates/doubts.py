"""Every doubt that an answer can carry: its kind, and the sentence that a user reads.

The code that detects a problem calls one of the functions here with its numbers. To add a doubt,
add a `Kind` and a function, and a row to the table in docs/expectation.md.
"""

import warnings
from collections.abc import Sequence
from enum import StrEnum, auto
from typing import Self

_SCALE_UP = "let the function return its logarithm, and give its Integrand log=True"
_MOST_WARNINGS = 10


class AccuracyWarning(UserWarning):
    """An answer may be further from the truth than its interval says."""


class Kind(StrEnum):
    """Each equals its name in lower case. Programs test these names, so they never change."""

    NO_MASS = auto()
    FEW_HITS = auto()
    UNDERFLOW = auto()
    HEAVY_TAILS = auto()
    NO_MEAN = auto()
    BEYOND_PRECISION = auto()
    DISTRIBUTION_TAIL = auto()
    METHODS_DISAGREE = auto()
    UNFINISHED_SEARCH = auto()
    NOT_FINITE = auto()
    CONSTANT_CORRECTION = auto()
    BUDGET = auto()
    ROUNDING = auto()


class Doubt(str):
    """A sentence that gives a reason to distrust an interval, with a `kind` for programs.

    If it is about one of several outputs, `output` is the index of that one, and else it is None.
    """

    kind: Kind
    output: int | None

    def __new__(cls, kind: Kind, sentence: str, output: int | None = None) -> Self:
        doubt = super().__new__(cls, sentence)
        doubt.kind = kind
        doubt.output = output
        return doubt

    def __reduce__(self) -> tuple[type[Self], tuple[Kind, str, int | None]]:
        return type(self), (self.kind, str(self), self.output)


def warn(doubts: Sequence[Doubt]) -> None:
    """Issue the doubts at the line that called the public function, through its decorator."""
    sentences = [str(doubt) for doubt in doubts[:_MOST_WARNINGS]]
    if len(doubts) > _MOST_WARNINGS:
        sentences.append(
            f"There are {len(doubts):,} doubts in all. The result's `doubts` has them."
        )
    for sentence in sentences:
        warnings.warn(sentence, AccuracyWarning, stacklevel=4)


def no_mass() -> Doubt:
    return Doubt(
        Kind.NO_MASS,
        "No mass was seen: every value was 0. The mean may be 0, or lie in an event that no point "
        f"reached. If the values underflow, {_SCALE_UP}.",
    )


def other_values_further_out(baseline: float) -> Doubt:
    return Doubt(
        Kind.NO_MASS,
        f"No mass was seen: every value was {baseline:g}, though the function has other values "
        "further out. The interval leaves them out.",
    )


def few_hits(hits: int, count: int, baseline: float) -> Doubt:
    return Doubt(
        Kind.FEW_HITS,
        f"Little mass was seen: only {hits} of {count:,} values were not {baseline:g}, too few for "
        "an interval.",
    )


def underflow() -> Doubt:
    return Doubt(
        Kind.UNDERFLOW, f"The values are so small that underflow costs them digits: {_SCALE_UP}."
    )


def tails_without_variance(index: float) -> Doubt:
    return Doubt(
        Kind.HEAVY_TAILS,
        "The tails of the values are too heavy for the interval, which needs an index below ½. "
        f"Their tail index is {index:.2f}.",
    )


def tails_without_mean(index: float) -> Doubt:
    return Doubt(
        Kind.HEAVY_TAILS,
        "The tails of the values are so heavy that the mean lies where few points reach, or does "
        f"not exist. Their tail index is {index:.2f}.",
    )


def endless_rise(radius: float) -> Doubt:
    return Doubt(
        Kind.NO_MEAN,
        "The mean may not exist: the function times the density still rises at "
        f"‖y‖ = {radius:.0f}, beyond which double precision cannot follow it.",
    )


def divergent_tail(radius: float) -> Doubt:
    return Doubt(
        Kind.NO_MEAN,
        "The mean may not exist: the function grows like one over the tail probability as far as "
        f"double precision can follow it, to {radius:.0f} standard deviations.",
    )


def beyond_precision(mass: float) -> Doubt:
    return Doubt(
        Kind.BEYOND_PRECISION,
        f"The answer may lack about {mass:.1g}, from a tail beyond the reach of double precision. "
        "For a pole at u = 1, write the function in 1 − u.",
    )


def distribution_tail(name: str, upper: bool, probability: float) -> Doubt:
    side = "upper" if upper else "lower"
    return Doubt(
        Kind.DISTRIBUTION_TAIL,
        f"The {side} tail of the distribution {name} cannot be computed beyond a probability of "
        f"{probability:.0e}, and the answer may depend on it.",
    )


def missed_mass(mass: float) -> Doubt:
    return Doubt(
        Kind.METHODS_DISAGREE,
        f"The methods disagree: other samples find a mass of about {mass:.2g} where the chosen one "
        "has had no point.",
    )


def missed_nearly_all() -> Doubt:
    return Doubt(
        Kind.METHODS_DISAGREE,
        "The answer is far too low: other samples find values that dwarf all those of the chosen "
        "method. No proposal was found that reaches them, perhaps for lack of evaluations.",
    )


def trial_disagrees(method: str, value: float, baseline: float) -> Doubt:
    gave = f"{baseline:g} + {value:.4g}" if baseline else f"{value:.4g}"
    return Doubt(
        Kind.METHODS_DISAGREE, f"The methods disagree: the trial of “{method}” gave {gave}."
    )


def search_cut_short(count: int) -> Doubt:
    modes = "1 mode" if count == 1 else f"{count} modes"
    return Doubt(
        Kind.UNFINISHED_SEARCH,
        f"The search had to stop at {modes}. If there are more, the answer lacks their mass.",
    )


def failed_far_out(reason: str) -> Doubt:
    return Doubt(
        Kind.NOT_FINITE,
        f"The function failed far out, where its mass may lie, so samples were lost: {reason}",
    )


def not_finite(probability: float) -> Doubt:
    return Doubt(
        Kind.NOT_FINITE,
        f"The function is not finite on a set of probability about {probability:.0e}, which the "
        "answer leaves out.",
    )


def constant_correction(value: float) -> Doubt:
    return Doubt(
        Kind.CONSTANT_CORRECTION,
        f"It was {value:g} at every point. The levels may differ where no point reached.",
    )


def budget_spent(budget: int, error: float, allowed: float, may_be_zero: bool) -> Doubt:
    sentence = (
        f"The budget of {budget:,} evaluations does not suffice: {_shortfall(error, allowed)}."
    )
    if may_be_zero:
        sentence += " If the mean may be 0, give atol."
    return Doubt(Kind.BUDGET, sentence)


def below_rounding(error: float, allowed: float) -> Doubt:
    return Doubt(
        Kind.ROUNDING, f"The tolerance is below the rounding error: {_shortfall(error, allowed)}."
    )


def _shortfall(error: float, allowed: float) -> str:
    return f"the interval is ± {error:.2g}, and the tolerance allows ± {allowed:.2g}"


def in_level(level: int, doubt: Doubt) -> Doubt:
    """Say which part of a multilevel sum a doubt is about."""
    part = f"the correction from levels[{level - 1}] to levels[{level}]" if level else "levels[0]"
    return Doubt(doubt.kind, f"In {part}: {doubt}")


_ADVICE = {
    Kind.NO_MASS: " If this output is constant, leave it out. If not, give it to `expectation` by "
    "itself, which then searches for longer."
}


def of_outputs(doubts_of_each: Sequence[Sequence[Doubt]]) -> tuple[Doubt, ...]:
    """Put the doubts about several outputs together, each with the index of its own."""
    return tuple(
        Doubt(doubt.kind, f"In output {output}: {doubt}{_ADVICE.get(doubt.kind, '')}", output)
        for output, own in enumerate(doubts_of_each)
        for doubt in own
    )


def in_weight(doubt: Doubt) -> Doubt:
    return Doubt(doubt.kind, f"In the weight: {doubt}")


def weight_unknown(budget: int) -> Doubt:
    return Doubt(
        Kind.BUDGET,
        f"The budget of {budget:,} evaluations does not suffice to tell the weight's mean from 0.",
    )
