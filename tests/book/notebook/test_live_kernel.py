"""A reader who runs cells again, and out of order."""

import ast
import re
from types import SimpleNamespace

import pytest
from jupyter_client.manager import start_new_kernel

from qmcrate.book.commands.chapters import chapters
from qmcrate.book.notebook.declarations import declared_in
from qmcrate.book.notebook.stale_names import StaleNames

PARAMETERS = "# Parameters of this chapter\nintegrand = 'asian'  # a function\nseed = 0  # a seed"
PAGE = (
    "from qmcrate.book.notebook.page import Page\npage = Page('A', globals())\np = page.parameters"
)


@pytest.fixture(scope="module")
def run():
    manager, client = start_new_kernel()

    def run(source, cell_id=None):
        request = client.session.msg("execute_request", {"code": source, "silent": False})
        request["metadata"] = {"cellId": cell_id} if cell_id else {}
        client.shell_channel.send(request)
        client.get_shell_msg(timeout=300)
        shown = ""
        while (content := client.get_iopub_msg(timeout=300)["content"]).get(
            "execution_state"
        ) != "idle":
            shown += content.get("evalue", "") + content.get("text", "")
            shown += " ".join(v for v in content.get("data", {}).values() if isinstance(v, str))
        return shown

    yield run
    client.stop_channels()
    manager.shutdown_kernel(now=True)


def test_parameters_are_never_stale_and_numbers_stay(run):
    run("def mine(y): return y")
    run("# my note\n" + PARAMETERS.replace("'asian'", "mine"))
    run(PAGE)
    assert run("p.integrand is mine, p.seed") == "(True, 0)"

    table = "page.table([{'a': 1}], 'x')"
    cells = (table, None), (f"{table}; {table}", "b"), (table, None), (f"{table};  {table}", "b")
    numbers = [re.findall(r"Table A–(\d)", run(*cell)) for cell in cells]
    assert numbers == [["1"], ["2", "3"]] * 2

    run(PARAMETERS.replace("seed = 0", "seed = 5"))
    assert "would still use the old values" in run("p.seed")
    assert "would still use the old values" in run("page.say('old')")
    run(PAGE)
    assert run("p.seed") == "5"
    assert "There is no parameter 'sead'" in run("p.sead")


def code_cells(name):
    return [cell.source for cell in chapters()[name].read().cells if cell.cell_type == "code"]


def test_a_visible_cell_never_gives_the_result_of_old_parameters(run):
    parameters, set_up, *rest = code_cells("3_1_lognormal_exponent")
    formula, prediction = (next(c for c in rest if word in c) for word in ("search =", "L_needed"))
    for cell in parameters, set_up, formula, "kept = float(norm)":
        run(cell)
    assert "‖σ‖ = 2.449" in run(prediction)

    run(parameters.replace("[2.0, 1.0, 1.0]", "[0.5]"))
    for _ in range(2):
        shown = run(prediction)
        assert "has run again" in shown
        assert "2.449" not in shown
        run(set_up)
    run(formula)
    assert "‖σ‖ = 0.500" in run(prediction)
    compared = run("round(kept / norm)")
    assert "since kept was computed" in compared
    assert compared.endswith("5")


@pytest.mark.parametrize("name", chapters())
def test_running_all_cells_again_is_never_stopped(name, capsys):
    guard, cells = StaleNames(), code_cells(name)
    guard.parameters = {*declared_in(cells[0]), "page", "p"}
    for source in 2 * cells:
        guard.before(SimpleNamespace(raw_cell=source))
        guard.visit(ast.parse(source))
        guard.after(SimpleNamespace(success=True))
    assert not capsys.readouterr().err
