import math

import pytest

from ggp._parallel import executors, task
from ggp._search import tree_search
from ggp._state.incumbent import Incumbent
from long_searches import LOOPBACK


@pytest.fixture
def eager(monkeypatch):
    """Help is called in at once and slices are tiny, so that nodes change hands all the time."""
    monkeypatch.setattr(tree_search, "SLICE", 1.0)
    monkeypatch.setattr(task, "STEP", 2e5)
    for name in ("THREADS_AFTER", "CLUSTER_AFTER", "CENSUS"):
        monkeypatch.setattr(executors, name, 0.0)
    for name in ("GREETING", "SILENCE", "PATIENCE"):  # a busy machine is not a stalled cluster
        monkeypatch.setattr(executors, name, 60.0)
    monkeypatch.setattr(executors, "THREAD_SLICE", 0.001)
    monkeypatch.setattr(executors, "CLUSTER_SLICE", 0.01)


@pytest.fixture
def blind(monkeypatch):
    """No point is ever accepted, so every feasible point has to stay in some open node."""
    monkeypatch.setattr(Incumbent, "offer", lambda *_, **__: False)
    monkeypatch.setattr(Incumbent, "target", -math.inf)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "search.ggp"


@pytest.fixture(scope="package")
def client():
    """Two worker processes, each restarted by its nanny when it is killed."""
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster,
        distributed.Client(cluster, set_as_default=False) as connected,
    ):
        yield connected
