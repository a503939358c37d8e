"""What a running notebook can learn from the cells that its kernel has run."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from IPython.core.getipython import get_ipython

from qmcrate.base.refusal import Refusal
from qmcrate.book.notebook.declarations import declared_in
from qmcrate.book.notebook.parameters import HEADING

_INJECTED = "# Parameters\n"  # how papermill starts the cell that it adds


def _declares(cell: str) -> bool:
    return any(line.startswith(HEADING) for line in cell.splitlines())


def sets_parameters(cell: str) -> bool:
    return _declares(cell) or cell.startswith(_INJECTED)


class Cells:
    """Follows the kernel's growing list of cells, from the one that makes this object."""

    def __init__(self, history: Sequence[str]) -> None:
        self._history = history
        self._start = len(history)
        self._shown = Counter[tuple[str, int]]()  # by kind, and by place in the history
        # For each kind, the number of the k-th one that a cell shows, by (cell, k).
        self._numbers: defaultdict[str, dict[tuple[str, int], int]] = defaultdict(dict)

    def parameter_names(self) -> tuple[list[str], list[str]]:
        """Return the declared and the injected names. papermill only warns of a misspelling."""
        for position in reversed(range(self._start)):
            declaring = self._history[position]
            if _declares(declaring):
                added = [cell for cell in self._history[position:] if cell.startswith(_INJECTED)]
                return list(declared_in(declaring)), list(declared_in("\n".join(added)))
        return [], []

    @property
    def position(self) -> int:
        """The place of the running cell in the history."""
        return len(self._history)

    def refuse_stale(self) -> None:
        if any(map(sets_parameters, self._history[self._start :])):
            raise Refusal(
                "The parameters cell has run again, and this cell would still use the old values. "
                "Run all the cells below the parameters, in order."
            )

    def number(self, kind: str) -> int:
        """Count the figures, say, or the tables. A cell that runs again gets its numbers back."""
        this_run = kind, self.position
        self._shown[this_run] += 1
        numbers = self._numbers[kind]
        return numbers.setdefault((self._present_cell(), self._shown[this_run]), len(numbers) + 1)

    def _present_cell(self) -> str:
        """Identify the running cell as JupyterLab does, or failing that by its source."""
        request = getattr(get_ipython(), "parent_header", None) or {}
        return request.get("metadata", {}).get("cellId") or "".join(self._history[-1:])
