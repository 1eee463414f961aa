import gc

import pytest
from hypothesis import settings

from tests.project import Project
from tunekit.search.threads import one_thread

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


# Groups are handed out first. So tests that wait overlap with ones that compute, no long test is
# left for the end, and one browser serves all.
GROUPS = {
    "test_slurm_jobs": "slurm jobs",
    "test_slurm_survival": "slurm survival",
    "test_html_browser": "browser",
    "test_docs": "manual",
    **dict.fromkeys(["test_helicopter", "test_swmm", "test_x264", "test_calculix"], "examples"),
}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if group := GROUPS.get(item.path.stem):
            item.add_marker(pytest.mark.xdist_group(group))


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
