import errno
import os

import pytest

from qmcrate.base.files import exclusive
from qmcrate.base.refusal import Refusal

fcntl = pytest.importorskip("fcntl")


def answer_locks_with(monkeypatch, code):
    def flock(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", flock)


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_is_refused_in_words(code, tmp_path, monkeypatch):
    answer_locks_with(monkeypatch, code)
    with pytest.raises(Refusal, match="has no locks"), exclusive(tmp_path):
        pass


def test_another_error_is_not_taken_for_a_lack_of_locks(tmp_path, monkeypatch):
    answer_locks_with(monkeypatch, errno.EIO)
    with pytest.raises(OSError, match=os.strerror(errno.EIO)), exclusive(tmp_path):
        pass
