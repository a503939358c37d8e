"""The words for methods and their trials. No decision depends on them.

The sentences of the doubts are in `estimates/doubts.py`, because `integrate` shares them.
"""

from collections.abc import Iterable, Sequence

from qmcrate.automatic.answer import Trial
from qmcrate.automatic.common.methods import Failure, Family, Method
from qmcrate.automatic.common.runs import Run
from qmcrate.automatic.solve import Solution
from qmcrate.automatic.step2_race.racing import misses_mass
from qmcrate.estimates.tallies import as_logarithm

_MOST_NAMED = 8

_FAMILY_NAMES = {
    Family.PLAIN: "no proposal",
    Family.SCALED_NORMAL: "scaled normal",
    Family.POWER_BETA: "power beta",
    Family.ROTATION: "rotation",
    Family.SHIFT: "mean shift",
    Family.SHIFT_AND_ROTATION: "shift, then rotation",
    Family.HALF_SHIFT_AND_ROTATION: "half shift, then rotation",
    Family.GAUSSIAN: "fitted normal",
    Family.DEFENSIVE: "defensive mixture",
    Family.STUDENT: "fitted Student t",
    Family.INHERITED: "the coarsest level's method",
}


def method_name(method: Method | None) -> str:
    """Return what a user reads for a method, or for the exploration if it is None.

    >>> method_name(Method(Family.GAUSSIAN, modes=3, round=2, repairs=1))
    'fitted normal, on 3 modes (round 2), with 1 added component'
    """
    if method is None:
        return "exploration far out"
    name = _FAMILY_NAMES[method.family]
    if method.modes > 1:
        name += f", on {method.modes} modes"
    if method.round > 1:
        name += f" (round {method.round})"
    if method.repairs:
        noun = "component" if method.repairs == 1 else "components"
        name += f", with {method.repairs} added {noun}"
    return name


def chosen_method(solution: Solution, failures: Iterable[Failure], remark: str = "") -> str:
    """Return the `method` of an answer: the winner, any baseline, and whatever failed."""
    words = method_name(solution.run.method)
    if solution.problem.baseline and not solution.problem.evaluator.model.log_columns.any():
        words += f", on the function less {solution.problem.baseline:g}"
    if remark:
        words += f", {remark}"
    failed = dict.fromkeys(method_name(failure.method) for failure in failures)
    if failed:
        words += f" (failed and dropped: {'; '.join(failed)})"
    return words


def methods_of_outputs(methods: Sequence[str]) -> str:
    """Return the `method` of an answer with several outputs, given that of each.

    >>> methods_of_outputs(["mean shift", "no proposal", "mean shift"])
    'outputs 0, 2: mean shift; output 1: no proposal'
    """
    outputs_of: dict[str, list[str]] = {}
    for output, method in enumerate(methods):
        outputs_of.setdefault(method, []).append(str(output))
    if len(outputs_of) == 1:
        return methods[0]

    def named(outputs: list[str]) -> str:
        if len(outputs) > _MOST_NAMED:
            return f"{len(outputs):,} outputs"
        return f"output {outputs[0]}" if len(outputs) == 1 else f"outputs {', '.join(outputs)}"

    groups = [f"{named(outputs)}: {method}" for method, outputs in outputs_of.items()]
    if len(groups) > _MOST_NAMED:
        groups[_MOST_NAMED:] = ["and others"]
    return "; ".join(groups)


def trials(solution: Solution) -> tuple[Trial, ...]:
    """Return the `trials` of an answer, from the winner down to the methods that failed."""
    rows = []
    log_scale = solution.problem.outputs.log_scale
    for trial, in_common_unit in zip(solution.state.runs, solution.trials, strict=True):
        value = trial.value + solution.problem.baseline
        error = trial.half_width
        if trial.tallies.are_logs or log_scale is not None:
            value, _, (_, high) = as_logarithm(value, 0.0, error, log_scale or trial.log_unit)
            error = high - value
        outcome = _outcome(solution, trial, in_common_unit)
        rows.append(Trial(method_name(trial.method), trial.evaluations, value, error, outcome))
    for method, raised in solution.state.failures:
        rows.append(Trial(method_name(method), None, None, None, f"failed: {reason(raised)}"))
    return tuple(rows)


def reason(error: Exception) -> str:
    """Return the message of an error, with its type unless it is an ordinary refusal."""
    return str(error) if type(error) is ValueError else f"{type(error).__name__}: {error}"


def _outcome(solution: Solution, trial: Run, in_common_unit: Run) -> str:
    problem, state, winner = solution
    if trial.method == winner.method:
        return "won"
    if trial.method in state.too_thin:
        return "was too thin"
    at_most = abs(in_common_unit.value) + 3 * in_common_unit.half_width
    falls_short = at_most < abs(winner.value) - 3 * winner.error
    return "missed mass" if falls_short or misses_mass(problem, trial) else "fell behind"
