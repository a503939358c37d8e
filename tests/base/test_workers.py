import io
from types import SimpleNamespace

import pytest

import qmcrate as qr
from qmcrate.base import workers


def test_a_bar_is_shown_in_a_terminal_unless_silenced(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr("sys.stderr", terminal)
    monkeypatch.delenv(workers.QUIET, raising=False)
    assert not workers.progress_bar(1, "unit").disable
    monkeypatch.setenv(workers.QUIET, "1")
    assert workers.progress_bar(1, "unit").disable


def test_long_work_is_announced(monkeypatch, capsys):
    monkeypatch.delenv(workers.QUIET, raising=False)
    monkeypatch.setattr("qmcrate.estimates.engine.projected_seconds", lambda *_: 3600.0)
    monkeypatch.setattr("qmcrate.estimates.engine._QUICK_IN_THE_KERNEL", 0)
    qr.convergence(qr.Lognormal(1.0), 16, scrambles=4, workers=2)
    assert "about 2.0 h" in capsys.readouterr().err


@pytest.mark.parametrize("overhead", [0, 0.05])
def test_a_fixed_overhead_is_not_projected_as_work(monkeypatch, overhead):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(workers, "time", SimpleNamespace(perf_counter=lambda: clock.now))

    def run(m):
        clock.now += overhead + 1e-6 * 2**m

    assert workers.projected_seconds(run, 30) == pytest.approx(overhead + 1e-6 * 2**30)
