"""The methods that `expectation` tries, each with a way to build it."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from qmcrate.automatic.fit import Peak
from qmcrate.automatic.survey import Survey
from qmcrate.base.inputs import Array
from qmcrate.proposals.mixture import Mixture
from qmcrate.proposals.power_beta import PowerBeta
from qmcrate.proposals.proposal import Proposal
from qmcrate.proposals.rotated import Rotated, leading_rotation
from qmcrate.proposals.scaled_normal import ScaledNormal
from qmcrate.proposals.shifted_normal import ShiftedNormal
from qmcrate.proposals.student_t import StudentT
from qmcrate.proposals.tuning import log_sum

PLAIN, NARROW, ON_PEAKS = "no proposal", "fitted mean and covariance", " peaks"
Candidates = dict[str, Callable[[], Proposal]]

_MOST_LAYERED = 4  # peaks; every point pays for the density of every layer
_HEAVY = StudentT(4.0)  # its quantile has a closed form, which is quick


def centred(survey: Survey) -> Candidates:
    """The paper's two, tuned on the scouts, which see further out than a plain pilot."""
    pilots = [pilot.at(pilot.hits) for pilot in survey.scouts[:2]]
    y = np.vstack([pilot.y for pilot in pilots])
    if not len(y):
        return {}
    log_terms = np.concatenate([pilot.log_terms + pilot.log_size for pilot in pilots])
    return {
        "scaled normal": partial(ScaledNormal.fitted, y, log_terms),
        "power beta": partial(PowerBeta.fitted, y, log_terms),
    }


def _rotation(survey: Survey, mu: Array, log2_points: int) -> Rotated:
    survey.reserve((len(mu) + 1) * 2**log2_points)
    return leading_rotation(survey.g, mu, survey.tails(log2_points))


def _heavy(peak: Peak) -> Rotated:
    return Rotated(peak.normal.mu, peak.normal.axes, peak.normal.scales, _HEAVY)


def _layered(peak: Peak) -> Mixture:
    """Mix the fitted normal with wider ones, up to the width that a bounded g cannot exceed."""
    mu, axes, scales = peak.normal.mu, peak.normal.axes, peak.normal.scales
    layers = [Rotated(mu, axes, np.maximum(scales, scales**power)) for power in (1, 0.5, 0)]
    return Mixture(layers, np.array([2.0, 1.0, 1.0]))


def located(survey: Survey, peaks: Sequence[Peak], round_: int) -> Candidates:
    """Those that use the peaks, and the rotations. Later rounds rest on larger pilots."""
    dim, log2_points = survey.g.dim, min(4 + round_, 7)
    parts: dict[str, Callable[[Peak], Proposal]] = {
        "mean shift": lambda peak: ShiftedNormal(peak.normal.mu)
    }
    fitted = any(np.any(peak.normal.scales != 1) for peak in peaks)
    if fitted:
        parts[NARROW] = lambda peak: peak.normal
    if fitted and len(peaks) <= _MOST_LAYERED:
        parts["fitted, in widening layers"] = _layered
    parts["heavy tails"] = _heavy
    if dim > 1:
        parts["shift, then rotation"] = lambda peak: _rotation(survey, peak.normal.mu, log2_points)

    def on_every_peak(part: Callable[[Peak], Proposal]) -> Proposal:
        if len(peaks) == 1:
            return part(peaks[0])
        _, shares = log_sum(np.array([peak.log_mass for peak in peaks]))
        return Mixture([part(peak) for peak in peaks], shares)

    where = f", on {len(peaks)}{ON_PEAKS}" * (len(peaks) > 1)
    candidates: Candidates = {
        name + where: partial(on_every_peak, part) for name, part in parts.items() if peaks
    }
    if dim > 1:
        candidates["rotation"] = partial(_rotation, survey, np.zeros(dim), log2_points)
    return {name + f" (round {round_})" * (round_ > 1): build for name, build in candidates.items()}
