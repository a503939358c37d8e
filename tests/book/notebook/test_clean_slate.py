import sys
from subprocess import check_output

PROGRAM = """
import weakref
from IPython.core.interactiveshell import InteractiveShell
from qmcrate.book.notebook.clean_slate import clean_slate

shell = InteractiveShell.instance()
for chapter in range(2):
    shell.run_cell("from matplotlib.figure import Figure; figure = Figure()")
    figure = weakref.ref(shell.user_ns["figure"])
    clean_slate()
    print(figure() is None)
"""


def test_the_figures_of_a_chapter_are_freed_before_the_next(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    assert check_output([sys.executable, "-c", PROGRAM], text=True).split() == ["True", "True"]
