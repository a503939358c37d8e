"""A reader who runs cells again, and out of order."""

import re

import pytest
from jupyter_client.manager import start_new_kernel

PARAMETERS = "# Parameters of this chapter\nintegrand = 'asian'  # a function\nseed = 0  # a seed"
PAGE = "from qmcrate.book.page import Page\npage = Page('A', globals())\np = page.parameters"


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
            shown += content.get("evalue", "") + " ".join(content.get("data", {}).values())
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
