"""Going on from a checkpoint, also when the tolerance or the budget has changed.

The points that a job asks for depend on its tolerance. A new job with a tighter one would soon ask
for other points than the saved ones. So a checkpoint lists the requests that were made of it. They
are repeated in order, which costs no evaluations, and the new request goes on from their result.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from qmcrate.automatic.common.problem import Request
from qmcrate.automatic.common.tolerance import Tolerance
from qmcrate.evaluation.checkpoint import Checkpoint
from qmcrate.evaluation.evaluator import Evaluator


@contextmanager
def requests_to_make(
    wanted: Request, path: Path | None, evaluator: Evaluator, seed: int
) -> Iterator[Iterator[Request]]:
    """Yield the requests that lead to the wanted one, with the evaluator on the checkpoint."""
    if path is None:
        yield iter([wanted])
        return
    with evaluator.saving_to(path, routine="expectation", seed=seed) as checkpoint:
        yield _requests(wanted, checkpoint, evaluator)


def _requests(wanted: Request, checkpoint: Checkpoint, evaluator: Evaluator) -> Iterator[Request]:
    """Yield the saved requests and then the wanted one, which is saved only if it is reached."""
    notes = checkpoint.note("requests") if checkpoint.extent else []
    requests = [_from_note(note) for note in notes]
    if requests and requests[-1] == wanted:
        yield from requests
        return

    if requests:
        # The last request may have been interrupted. It is to stop where its saved values end.
        requests[-1] = requests[-1]._replace(pause_at=checkpoint.extent)
    yield from requests
    evaluator.test_the_model()  # a file that is refused must be left as it is
    checkpoint.keep_note("requests", [_as_note(request) for request in [*requests, wanted]])
    yield wanted


def _as_note(request: Request) -> dict[str, float | None]:
    return {
        "rtol": request.tolerance.rtol,
        "atol": request.tolerance.atol,
        "max_evaluations": request.budget,
        "pause_at": request.pause_at if request.pause_at < math.inf else None,
    }


def _from_note(note: dict[str, float]) -> Request:
    tolerance = Tolerance(note["rtol"], note["atol"])
    return Request(tolerance, int(note["max_evaluations"]), note["pause_at"] or math.inf)
