"""Finding every peak of the mass |g| ρ that the scouts give a sign of."""

from collections.abc import Iterator

import numpy as np

from qmcrate.automatic.fit import Peak, refitted
from qmcrate.automatic.summit import climbed, heights, normal_at
from qmcrate.automatic.survey import Survey
from qmcrate.base.inputs import Array
from qmcrate.proposals.pilot import Pilot, log_abs
from qmcrate.proposals.rotated import Rotated
from qmcrate.proposals.tuning import log_sum

MOST_PEAKS = 16
_FRUITLESS = 4  # climbs in a row that find nothing new, after which a search ends
_BROAD = 0.1  # with this share of a plain pilot effective, its moments are a start
_UNEXPLAINED, _EXPLAINED = np.log(30), np.log(10)  # of |g| ρ over the fitted peaks
_SUSPECTS, _BETWEEN, _VALLEY, _SAG = 12, 6, 0.5, 1.5


class PeakSearch:
    """Climbs from the scouts' points that the peaks found so far do not explain."""

    def __init__(self, survey: Survey) -> None:
        self._survey = survey
        self._tried: set[float] = set()  # points, known by their heights
        self.peaks: list[Peak] = []

    def extend(self, log2_n: int, negligible: float) -> None:
        """Add the peaks that have more than a negligible mass, fitted on 2^log2_n points."""
        plain = self._survey.scouts[0]
        if not self.peaks and plain.hits.any():
            shares = log_sum(plain.log_terms)[1]
            if shares @ shares * plain.drawn < 1 / _BROAD:
                self._add(refitted(self._survey, Rotated(shares @ plain.y), [], log2_n), 0.0)
        while len(self.peaks) < MOST_PEAKS:
            starts = zip(range(_FRUITLESS), self._starts(), strict=False)
            if not any(self._add(self._climb(*start, log2_n), negligible) for _, start in starts):
                return

    def explore(self, log2_scouts: int, log2_n: int, negligible: float) -> None:
        """Look for peaks on larger scouts, testing many more of their points than `extend` does."""
        if not self.peaks:
            return
        for scale in 2.0, 4.0:
            pilot = self._survey.scout(scale, log2_scouts - 1)
            pilot = self._unexplained(pilot)
            # Points far behind a known edge are unexplained too. Those face a known peak.
            facing = np.max([_cosines(pilot.y, peak.normal.mu) for peak in self.peaks], axis=0)
            pilot = pilot.at(np.argsort(facing)[: 2**log2_scouts // 128])
            if len(pilot.y):
                self._survey.scouts.append(pilot.at(self._is_hidden(pilot.y)))
        self.extend(log2_n, negligible)

    def refit(self, log2_n: int) -> None:
        for k, peak in enumerate(self.peaks):
            others = self.peaks[:k] + self.peaks[k + 1 :]
            self.peaks[k] = refitted(self._survey, peak.normal, others, log2_n) or peak

    def _add(self, peak: Peak | None, negligible: float) -> bool:
        if not peak:
            return False
        masses = [other.log_mass - 20 for other in self.peaks]
        if masses and peak.log_mass < max(*masses, float(log_abs(np.array(negligible)))):
            return False
        self.peaks.append(peak)
        return True

    def _climb(self, start: Array, height: float, log2_n: int) -> Peak | None:
        self._tried.add(height)
        survey = self._survey
        top = climbed(survey, start, height, self._explained)
        if top is None and self._is_hidden(start[None])[0]:  # the climb slid off its own hill
            survey = survey.without(self._explained)
            top = climbed(survey, start, height, self._explained)
        if top is None:
            return None
        if not self._stands_apart((normal := normal_at(survey, top, log2_n)).mu):
            return None
        peak = refitted(self._survey, normal, self.peaks, log2_n)
        return peak if peak and self._stands_apart(peak.normal.mu) else None

    def _stands_apart(self, y: Array) -> bool:
        """Return whether a point is across a valley from each peak, or far above it."""
        if not self.peaks:
            return True
        own, *tops = heights(self._survey, np.array([y, *(p.normal.mu for p in self.peaks)]))
        return own > -np.inf and all(
            own > top + _UNEXPLAINED or _has_a_valley(self._way(y[None], peak)[1])[0]
            for peak, top in zip(self.peaks, tops, strict=True)
        )

    def _excess(self, y: Array, log_size: Array) -> Array:
        """Return the logarithm of |g| ρ over the density of the fitted peaks."""
        fitted = [peak.log_mass - peak.normal.log_weight(y) for peak in self.peaks]
        return log_size - np.logaddexp.reduce(fitted, initial=-np.inf)

    def _explained(self, y: Array, log_size: Array) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            return (log_size > -np.inf) & (self._excess(y, log_size) < _EXPLAINED)

    def _starts(self) -> Iterator[tuple[Array, float]]:
        """Yield unexplained points, with their heights, in the order in which to climb from them.

        The highest that seem to be on another hill come first. There follow those with the most
        mass and the largest excess.
        """
        pilots = [self._unexplained(pilot) for pilot in self._survey.scouts]
        highest = [pilot.at(np.argsort(_height(pilot))[-_SUSPECTS:]) for pilot in pilots]
        y, height = np.vstack([p.y for p in highest]), np.hstack([_height(p) for p in highest])
        apart = self._is_hidden(y)
        for k in [k for k in np.argsort(-height) if apart[k]][: _FRUITLESS // 2]:
            yield y[k], height[k]
        y, height = np.vstack([p.y for p in pilots]), np.hstack([_height(p) for p in pilots])
        if len(y):
            mass = np.hstack([pilot.log_terms for pilot in pilots])
            excess = self._excess(y, np.hstack([pilot.log_size for pilot in pilots]))
            for k in mass.argmax(), np.argmax(excess - (y**2).sum(axis=1) / 8):
                if height[k] not in self._tried:
                    yield y[k], height[k]

    def _unexplained(self, pilot: Pilot) -> Pilot:
        pilot = pilot.at(pilot.hits & ~np.isin(_height(pilot), list(self._tried)))
        return pilot.at(self._excess(pilot.y, pilot.log_size) > _UNEXPLAINED)

    def _way(self, y: Array, peak: Peak) -> tuple[Array, Array]:
        """Return ‖y‖²/2 and the heights on the way from each point to a peak, one column each."""
        fractions = np.linspace(0, 1, _BETWEEN + 2)[:, None, None]
        way = y + fractions * (peak.normal.mu - y)
        found = heights(self._survey, way.reshape(-1, y.shape[1])).reshape(len(way), -1)
        return (way**2).sum(axis=2) / 2, found

    def _is_hidden(self, y: Array) -> np.ndarray:
        """Return whether each point seems to be on another hill than every peak.

        In many dimensions a scout lies so far out that the normal density hides any valley. A rise
        of g then shows as heights below the chord, when they are drawn against ‖y‖².
        """
        apart = np.ones(len(y), bool)
        for peak in self.peaks:
            if apart.any():
                depths, found = self._way(y[apart], peak)
                with np.errstate(invalid="ignore", divide="ignore"):
                    along = np.clip((depths - depths[0]) / (depths[-1] - depths[0]), 0, 1)
                    sags = found < found[0] + along * (found[-1] - found[0]) - _SAG
                apart[apart] = _has_a_valley(found) | sags.any(axis=0)
        return apart


def _has_a_valley(profile: Array) -> np.ndarray:
    """Return whether each column goes down before it goes up."""
    before = np.maximum.accumulate(profile)
    after = np.maximum.accumulate(profile[::-1])[::-1]
    return np.any(profile < np.minimum(before, after) - _VALLEY, axis=0)


def _cosines(y: Array, mu: Array) -> Array:
    return y @ mu / np.maximum(np.linalg.norm(y, axis=1) * np.linalg.norm(mu), 1e-300)


def _height(pilot: Pilot) -> Array:
    return pilot.log_size - (pilot.y**2).sum(axis=1) / 2
