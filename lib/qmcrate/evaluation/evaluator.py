"""The one path to a user's function. It counts the points, shares them out and saves them.

A *block* is the points that an algorithm asks for at once. A *piece* is the part of a block that
goes into one call. A checkpoint files each point under its *position*, which by default is the
number of points that were asked for before it.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

from qmcrate.base.blas import single_threaded_blas
from qmcrate.base.floating_point import users_settings
from qmcrate.base.inputs import Array
from qmcrate.base.workers import announce, progress_bar
from qmcrate.evaluation.checkpoint import Checkpoint, opened
from qmcrate.evaluation.model import Model
from qmcrate.evaluation.task import Outcome, Task
from qmcrate.evaluation.timing import Timing
from qmcrate.evaluation.witnesses import Witnesses
from qmcrate.evaluation.workers import Workers
from qmcrate.integrands.calls import slow_calls_reported
from qmcrate.integrands.target import Target

FIRST_PIECE = 4  # points; the number of outputs and the cost are known after very few
_PIECES_PER_WORKER = 2  # under way at once, so that no worker waits for its next


class Block(NamedTuple):
    """Standard normal vectors, with the logarithms of their weights."""

    y: Array
    log_weight: Array
    position: int | None = None


class Evaluated(NamedTuple):
    """A block of points, their weights, and the model's values there, which are not weighted."""

    y: Array
    log_weight: Array
    values: Array  # shape (points, columns)
    error: Exception | None  # what the function raised; then all the values are NaN

    def reason_of_failure(self) -> Exception:
        return self.error or ValueError("The integrand was not finite at some of its points.")


@dataclass
class _OpenBlock:
    """A block whose values are still coming in."""

    position: int
    y: Array
    log_weight: Array
    missing: np.ndarray  # the rows that are neither known nor in a piece
    values: Array | None = None
    pieces_under_way: int = 0
    failure: "_Failure | None" = None

    @property
    def is_complete(self) -> bool:
        return not self.pieces_under_way and (self.failure is not None or not self.missing.any())

    def fill(self, rows: slice, values: Array) -> None:
        if len(values) == len(self.y):
            self.values = np.require(values, requirements=["F_CONTIGUOUS", "WRITEABLE"])
            return
        if self.values is None:
            self.values = np.empty((len(self.y), values.shape[1]), order="F")
        self.values[rows] = values


class _Piece(NamedTuple):
    block: _OpenBlock
    rows: slice
    task: Task
    y: Array


class _Failure(NamedTuple):
    piece: _Piece
    error: Exception


@contextmanager
def job_display(expected_evaluations: int) -> Iterator[tqdm]:
    """Surround a whole job: hold BLAS to one thread, watch for slow calls, and yield the bar."""
    bar = progress_bar(expected_evaluations, "point", unit_scale=True)
    with single_threaded_blas(), slow_calls_reported(), bar:
        yield bar


class Evaluator:
    """Evaluates a model on blocks of standard normal vectors.

    The values and the count of `evaluations` depend neither on the workers nor on the checkpoint,
    unless a vectorized function rounds differently in pieces of another size.
    """

    def __init__(
        self, model: Model, workers: Workers | None = None, bar: tqdm | None = None
    ) -> None:
        self.model = model
        self.evaluations = 0
        self._workers = workers or Workers(model)
        self._bar = progress_bar(0, "point", shown=False) if bar is None else bar
        self._numpy_errors = users_settings()
        self._timing = Timing(model.is_vectorized)
        self._has_announced = False
        self._good_point: Array | None = None  # one at which the model has worked
        self._checkpoint: Checkpoint | None = None
        self._witnesses: Witnesses | None = None
        self._recalled_at_last_test = 0  # points

    @property
    def is_saving(self) -> bool:
        return self._checkpoint is not None

    def expect(self, points: int) -> None:
        """Lengthen the bar for a step of this many points, and announce it if it will take long."""
        self._bar.total = max(self._bar.total, self._bar.n + points)
        is_saved = self._checkpoint and self.evaluations + points <= self._checkpoint.extent
        if self._timing.is_reliable and not is_saved:
            announce(points * self._timing.seconds_per_point / self._workers.count())

    def one(self, y: Array, log_weight: Array | None = None, strict: bool = False) -> Evaluated:
        """Evaluate a single block, as `batch` does. By default its weights are 1."""
        if log_weight is None:
            log_weight = np.zeros(len(y))
        self.expect(len(y))
        (block,) = self.batch([Block(y, log_weight)], strict)
        return block

    def batch(self, blocks: Iterable[Block], strict: bool = False) -> Iterator[Evaluated]:
        """Evaluate blocks, and yield them in the same order.

        Tuning goes far out, where the model need not work, so a failure normally comes back as
        data. With `strict`, its exception passes through, and so does one for a NaN.
        """
        open_blocks: deque[_OpenBlock] = deque()

        def pieces() -> Iterator[_Piece]:
            for block in blocks:
                cuts = _fixed_cuts(len(block.y), done=self.evaluations)
                if self.model.is_thread_safe and self._workers.count() == 1:
                    cuts = [0, len(block.y)]  # a built-in integrand has nothing to gain by them
                open_blocks.append(self._opened(block))
                yield from self._pieces_of(open_blocks[-1], cuts, strict)

        with closing(self._workers.outcomes(pieces(), self._pieces_at_once)) as outcomes:
            for piece, outcome in outcomes:
                self._take(piece, outcome)
                while open_blocks and open_blocks[0].is_complete:
                    yield self._closed(open_blocks.popleft())
        yield from map(self._closed, open_blocks)

    @contextmanager
    def saving_to(self, path: Path, **job: Any) -> Iterator[Checkpoint]:
        """Within this block, save the values in a file, and recall those that it already has."""
        model = self.model
        job |= {"dim": model.dim, "log": model.is_log, "weight": model.is_weighted}
        with opened(path, job) as self._checkpoint:
            if (first := self._checkpoint.first_witnesses()) is not None:
                self._test_at(first)
                self._witnesses = Witnesses(model.log_columns)
            yield self._checkpoint
            self.test_the_model()

    def test_the_model(self) -> None:
        """Call the model at a few recalled points, and refuse the checkpoint if it has changed."""
        if self._witnesses and (rows := self._witnesses.take()) is not None:
            self._recalled_at_last_test = self._witnesses.points_seen
            self._test_at(rows)

    def _test_at(self, rows: Array) -> None:
        assert self._checkpoint is not None
        y, saved = np.hsplit(rows, [self.model.dim])
        again = Evaluator(self.model, self._workers).one(y)
        if again.error:
            again.error.add_note("It worked at this point when the checkpoint was written.")
            raise again.error
        self._checkpoint.require_equal(again.values, saved, self.model.log_columns)

    def _opened(self, asked: Block) -> _OpenBlock:
        """Count a block, and fill in the values that the checkpoint has."""
        y, log_weight, position = asked
        position = self.evaluations if position is None else position
        block = _OpenBlock(position, y, log_weight, missing=np.ones(len(y), bool))
        self.evaluations += len(y)
        if self._good_point is None:
            self._good_point = y[:1].copy()  # a plain point, at which g has to work
        if self._checkpoint is None or self._witnesses is None:
            return block

        for rows, values in self._checkpoint.recalled(position, y):
            block.fill(rows, values)
            # A NaN may have come from a bug that the user has mended since.
            block.missing[rows] = ~self.model.usable_rows(values)
        known = ~block.missing
        if block.values is not None and known.any():
            self._bar.update(int(known.sum()))
            self._witnesses.consider(y[known], block.values[known])
        # New values must not join those of another model. But where new and recalled ones take
        # turns, a test before each new one would cost too much.
        if not known.all() and self._witnesses.points_seen > 2 * self._recalled_at_last_test:
            self.test_the_model()
        return block

    def _pieces_of(self, block: _OpenBlock, cuts: list[int], strict: bool) -> Iterator[_Piece]:
        """Yield pieces for the missing points, each of a size that suits what is known by then."""
        for first, last in pairwise(cuts):
            stretches = _stretches(block.missing[first:last])
            if not stretches:
                continue
            inputs = self.model.inputs(block.y[first:last])
            for start, stop in stretches:
                while start < stop and block.failure is None:
                    end = min(start + self._piece_size(stop - start, len(block.y)), stop)
                    rows = slice(first + start, first + end)
                    block.missing[rows] = False
                    block.pieces_under_way += 1
                    task = Task([x[start:end] for x in inputs], strict, self._numpy_errors)
                    yield _Piece(block, rows, task, block.y[rows])
                    start = end

    def _piece_size(self, available: int, block_size: int) -> int:
        workers = self._workers.count()
        if workers == 1 and self._checkpoint is None:
            return available  # nothing would be gained by more calls
        return self._timing.piece_size(block_size, workers)

    def _pieces_at_once(self) -> int:
        """A vectorized function's first pieces go alone, since they decide the size of the rest."""
        if self.model.is_vectorized and not self._timing.is_known:
            return 1
        return _PIECES_PER_WORKER * self._workers.count()

    def _take(self, piece: _Piece, outcome: Outcome) -> None:
        """Put the values of a finished piece into its block, and into the checkpoint."""
        block = piece.block
        block.pieces_under_way -= 1
        self._bar.update(len(piece.y))
        if outcome.error is not None:
            error = self.model.blamed(outcome.error, len(outcome.results))
            if piece.task.strict:
                raise error
            # The earliest failure counts, whichever worker was the quickest.
            if block.failure is None or piece.rows.start < block.failure.piece.rows.start:
                block.failure = _Failure(piece, error)
            return

        values = self.model.joined(outcome.results)
        block.fill(piece.rows, values)
        self._learn_cost(len(values), outcome.seconds)
        usable = self.model.usable_rows(values)
        if self._checkpoint is not None and usable.any():
            position = block.position + piece.rows.start
            self._checkpoint.save(position, piece.y, values, int(usable.argmax()), outcome.seconds)
        if piece.task.strict and not usable.all():
            row = usable.argmin()
            raise self.model.unusable(piece.y[row], [result[row] for result in outcome.results])

    def _learn_cost(self, points: int, seconds: float) -> None:
        """Time a call. As soon as the cost is clear, announce what the whole bar will take."""
        self._timing.add(points, seconds)
        if self._timing.is_reliable and not self._has_announced:
            self._has_announced = True
            self.expect(self._bar.total - self._bar.n)

    def _closed(self, block: _OpenBlock) -> Evaluated:
        if block.failure is None:
            assert block.values is not None
            return Evaluated(block.y, block.log_weight, block.values, None)
        if self._checkpoint is not None and self._is_an_accident(block.failure.piece):
            block.failure.error.add_note("The work so far is saved, and the same call resumes it.")
            raise block.failure.error
        unknown = np.full((len(block.y), max(self.model.columns, 1)), np.nan)
        return Evaluated(block.y, block.log_weight, unknown, block.failure.error)

    def _is_an_accident(self, failed: _Piece) -> bool:
        """Return whether a failure was no fault of its points, as when a licence server is down.

        The algorithm would take it for their fault, and give up a good method with all its work.
        With a checkpoint it is better to stop. It was an accident if the same points work now, or
        if a point that used to work fails as well.
        """
        assert self._good_point is not None
        task = failed.task._replace(inputs=self.model.inputs(self._good_point))
        good = failed._replace(task=task, y=self._good_point)

        def fails(piece: _Piece) -> bool:
            ((_, outcome),) = self._workers.outcomes(iter([piece]), lambda: 1)
            return outcome.error is not None

        return not fails(failed) or fails(good)


def values_of(g: Target, y: Array, strict: bool = True) -> Array:
    """Evaluate an integrand with one output on one block. Unless `strict`, a failure gives NaN."""
    return Evaluator(Model(g, single_output=True)).one(y, strict=strict).values[:, 0]


def _fixed_cuts(points: int, done: int) -> list[int]:
    """Return the rows at which a block is always cut, whatever the workers and the clock.

    A job's first points go in growing parts, so that a slow function is timed early. Any other
    large block goes in unequal halves: columns that lie a power of 2 apart compete for the same
    cache lines, which would make a sum along the rows twice as slow.
    """
    cuts = [0]
    if done <= FIRST_PIECE:
        size = FIRST_PIECE * (4 if done else 1)
        while cuts[-1] + size < points:
            cuts.append(cuts[-1] + size)
            size *= 4
    elif points >= 512:
        cuts.append(points // 2 + 16)
    return [*cuts, points]


def _stretches(mask: np.ndarray) -> list[tuple[int, int]]:
    """Return the start and the stop of every stretch of true entries.

    >>> _stretches(np.array([True, True, False, True]))
    [(0, 2), (3, 4)]
    """
    if mask.all():
        return [(0, len(mask))]
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
