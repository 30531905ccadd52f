import os
import subprocess
import sys
from pathlib import Path

import pytest

import ggp
from long_searches import assert_proved, spread


@pytest.mark.skipif(not hasattr(os, "fork"), reason="the victims are forked")
@pytest.mark.parametrize(("threads", "seed"), [(1, 0), (2, 1)])
def test_a_process_killed_at_any_moment_resumes_at_the_optimum(path, threads, seed):
    command = [sys.executable, Path(__file__).with_name("victim.py"), path, str(threads), str(seed)]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    run = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    *killed, last = run.stdout.split()
    assert last == "0", run.stderr
    assert set(killed) == {"-9"}
    assert_proved(ggp.solve(spread(), checkpoint=path))
    assert os.listdir(path.parent) == [path.name]
