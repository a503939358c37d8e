import os
import shutil
import subprocess
import sys

from qmcrate.base.files import PACKAGE


def test_the_kernel_cache_notices_an_edit_to_a_callee_in_another_file(tmp_path):
    copy = shutil.copytree(PACKAGE, tmp_path / "qmcrate")
    program = "from qmcrate.points.normal import *; print(normal_quantile(np.array([0.25]))[0])"

    def quantile():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-c", program]
        return float(subprocess.check_output(command, cwd=tmp_path, env=environment))

    before = quantile()
    assert list((tmp_path / "cache").rglob("_quantiles-*"))
    callee = copy / "base" / "elementary.py"
    callee.write_bytes(callee.read_bytes().replace(b"multiply_add(odd, x, even)", b"even"))
    assert quantile() != before
