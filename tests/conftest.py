import os
import shutil

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")

# LFGP_EXAMPLES=2000 runs the property tests at length, on fresh examples.
examples = int(os.environ.get("LFGP_EXAMPLES", "0"))
settings.register_profile(
    "lfgp",
    max_examples=examples or 40,
    derandomize=not examples,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("lfgp")


@pytest.fixture(scope="session")
def glpk():
    """The name of the GLPK solver. A test that asks for it is skipped without GLPK, except in CI."""
    if not shutil.which("glpsol"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("GLPK is not installed")
    return "glpk"


@pytest.fixture(params=["highs", "glpk"])
def subsolver(request):
    return request.getfixturevalue("glpk") if request.param == "glpk" else "highs"
