import gc

import pytest
from hypothesis import settings

from tests.project import Project
from tunekit.search.threads import one_thread

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # or each full collection would go through every test and library again


@pytest.fixture(autouse=True)
def _one_blas_thread():
    with one_thread():
        yield


@pytest.fixture
def project(tmp_path):
    # An awkward name, so that every test also covers quoting.
    path = tmp_path.resolve() / "my rüns [1]"
    path.mkdir()
    made = Project(path).write()
    yield made
    made.close()
