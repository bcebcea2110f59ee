import subprocess
import sys

import pytest

FREES_A_MODEL_DURING_A_LOOK_UP = """
import gc, mip
from orgdt.conic.backend import new_model
model = new_model()
with getattr(mip, "{backend}").ffi._lock:
    del model
    gc.collect()
"""


@pytest.mark.parametrize("backend", ["cbc", "highs"])
def test_a_model_can_be_freed_while_cffi_looks_up_a_function(backend, monkeypatch):
    if backend == "highs":
        pytest.importorskip("highsbox")
    monkeypatch.setenv("ORGDT_SOLVER", backend)
    script = FREES_A_MODEL_DURING_A_LOOK_UP.format(backend=backend)
    assert subprocess.run([sys.executable, "-c", script], timeout=60, check=False).returncode == 0
