"""The Python that a reader would write to do what the parameters of `your_integrand` ask."""

import inspect
import keyword
import textwrap
from pathlib import Path
from typing import Any

from scipy import stats

from qmcrate.automatic.expectation import expectation
from qmcrate.book.own_model.asian import arithmetic_asian
from qmcrate.book.own_model.importing import is_alias
from qmcrate.book.own_model.loading import distribution_from, named_module, named_object
from qmcrate.integrands.integrand import Integrand, parts_of

_MOST_LINES = 80  # of a function's source that a page shows
_PROGRAMS_NAMES = ("answer", "g", "likelihood", "np", "pool", "qr", "spec", "stats")

_FOLDER_LAST = """
# {file} must not hide the other module of that name, here or in a new process.
sys.path.sort(key=lambda folder: os.path.realpath(folder) == {folder!r})
os.environ["PYTHONSAFEPATH"] = "1\""""

_LOADING = """\
spec = importlib.util.spec_from_file_location({variable!r}, {path!r})
{variable} = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
spec.loader.exec_module({variable})"""


def source_of(reference: Any) -> str:
    """Return the source of a function that has been loaded, or an empty text if it has none."""
    function = named_object(reference, afresh=False)
    if isinstance(function, Integrand):
        function = parts_of(function).function.function
    if function is arithmetic_asian:  # the script has it
        return ""
    try:
        lines = textwrap.dedent(inspect.getsource(function)).splitlines()
    except (OSError, TypeError):  # it is compiled, or is an object
        return ""
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES:] = [f"    # … and {len(lines) - _MOST_LINES} more lines"]
    return "\n".join(lines)


def script_for(parameters: Any) -> str:
    """Return a program that calls `expectation` on the reader's function."""
    script = _Script(parameters)
    script.define("g", parameters.integrand, "integrand", parameters.log)
    options = [f"atol={parameters.target_error:g}"]
    if parameters.log_likelihood is not None:
        script.define("likelihood", parameters.log_likelihood, "log_likelihood", log=True)
        options.append("weight=likelihood")
    defaults = inspect.signature(expectation).parameters
    for name in "max_evaluations", "seed", "checkpoint":
        if getattr(parameters, name) != defaults[name].default:
            options.append(f"{name}={getattr(parameters, name)!r}")

    report = "print(answer.value, answer.interval, answer.doubts)"
    if parameters.processes == 1:
        return script.ending_with([f"answer = qr.expectation(g, {', '.join(options)})", report])
    script.libraries.insert(0, "from concurrent.futures import ProcessPoolExecutor")
    return script.ending_with(
        [
            'if __name__ == "__main__":',
            f"    with ProcessPoolExecutor({parameters.processes}) as pool:",
            f"        answer = qr.expectation(g, {', '.join(options)}, workers=pool)",
            f"    {report}",
        ]
    )


class _Script:
    """The parts of a program, in the order in which they are printed."""

    def __init__(self, parameters: Any) -> None:
        self._parameters = parameters
        self._first_lines: list[str] = []
        self.libraries = ["import qmcrate as qr"]
        self._functions: list[str] = []
        self._integrands: list[str] = []
        self._modules: dict[str, str] = {}  # what the program calls each module that it has

    def define(self, variable: str, reference: Any, parameter: str, log: bool) -> None:
        """Add the lines that put the integrand behind a parameter into a variable."""
        name = self._imported(reference, parameter)
        if isinstance(named_object(reference, afresh=False), Integrand):
            self._integrands.append(f"{variable} = {name}")
            return
        arguments = [name, f"dim={self._parameters.dim if variable == 'g' else 'g.dim'}"]
        distribution = _as_python(distribution_from(self._parameters.distribution))
        if distribution not in ("'normal'", "None"):
            arguments.append(f"distribution={distribution}")
        if "stats." in distribution:
            self.libraries.insert(0, "from scipy import stats")
        if not self._parameters.vectorized:
            arguments.append("vectorized=False")
        if log:
            arguments.append("log=True")
        self._integrands.append(f"{variable} = qr.Integrand({', '.join(arguments)})")

    def _imported(self, reference: Any, parameter: str) -> str:
        """Add what makes a function known to the program, and return its name there."""
        if not isinstance(reference, str):  # it was defined in a cell, and the parameter holds it
            return parameter
        if reference.lower() == "asian":
            self.libraries.insert(0, "import numpy as np")
            self._functions.append(f"\n{inspect.getsource(arithmetic_asian)}")
            return arithmetic_asian.__name__

        source, _, name = reference.rpartition(":")
        module = named_module(reference, afresh=False).__name__
        if module not in self._modules:
            variable = f"{parameter}_module"
            if not source.endswith(".py"):
                self._modules[module] = self._by_name(source, variable)
            elif is_alias(module):
                self._modules[module] = self._by_path(Path(source).expanduser(), variable)
            else:
                self._add_folders(Path(source).expanduser(), module)
                self._modules[module] = self._by_name(module, variable)
        return f"{self._modules[module]}.{name}"

    def _add_folders(self, path: Path, module: str) -> None:
        """Let the program find a file, its neighbours, and the package that it is a part of."""
        folders = [path.parent]
        if depth := module.count(".") + (path.stem == "__init__"):
            folders.append(path.resolve().parents[depth])
        for folder in folders:
            if folder.resolve() != Path.cwd().resolve() or not _suits_a_statement(module):
                self._add_folder(folder)

    def _add_folder(self, folder: Path) -> None:
        self.libraries.insert(0, "import sys")
        self._functions.append(f"sys.path.append({str(folder)!r})")

    def _by_name(self, module: str, variable: str) -> str:
        """Import a module, and return what the program calls it."""
        if _suits_a_statement(module):
            self._functions.append(f"import {module}")
            return module
        self.libraries.insert(0, "import importlib")
        self._functions.append(f"{variable} = importlib.import_module({module!r})")
        return variable

    def _by_path(self, path: Path, variable: str) -> str:
        """Load a file that no import finds, at the top level, which each worker runs too."""
        if "." not in path.stem:  # so another module has its name
            folder = str(path.parent.resolve())
            self._first_lines += ["import os", "import sys"]
            self._first_lines.append(_FOLDER_LAST.format(file=path.name, folder=folder))
        self._add_folder(path.parent)
        self.libraries.insert(0, "import importlib.util")
        self._functions.append(_LOADING.format(variable=variable, path=str(path)))
        return variable

    def ending_with(self, call: list[str]) -> str:
        libraries = [line for line in self.libraries if line not in self._first_lines]
        parts = [self._first_lines, libraries, self._functions, self._integrands, call]
        return "\n\n".join("\n".join(dict.fromkeys(part)) for part in parts if part)


def _suits_a_statement(module: str) -> bool:
    """Return whether `import module` is Python, and leaves the program's own names alone."""
    parts = module.split(".")
    is_valid = all(part.isidentifier() and not keyword.iskeyword(part) for part in parts)
    return is_valid and parts[0] not in _PROGRAMS_NAMES


def _as_python(distribution: Any) -> str:
    """Return an expression for what `distribution_from` has made."""
    if distribution is None or isinstance(distribution, str):
        return repr(distribution)
    if isinstance(distribution, list):
        return f"[{', '.join(map(_as_python, distribution))}]"
    if hasattr(distribution, "cov"):
        mean = distribution.mean.tolist()
        return f"stats.multivariate_normal({mean}, {distribution.cov.tolist()})"
    family = getattr(getattr(distribution, "dist", None), "name", "")
    if not hasattr(stats, family):
        return "distribution"  # it was made in a cell, and the parameter holds it
    keywords = [f"{name}={value!r}" for name, value in distribution.kwds.items()]
    return f"stats.{family}({', '.join([*map(repr, distribution.args), *keywords])})"
