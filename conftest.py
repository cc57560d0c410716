"""Set-up for the tests and the doctests alike."""

import hashlib
import os
from collections.abc import Generator
from pathlib import Path
from typing import Any

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("OMP_NUM_THREADS", "1")  # on small matrices, more threads only get in each other's way
os.environ.setdefault("MNE_USE_NUMBA", "false")  # as the command does
# Test the compiled kernels, even while their cache is empty. tests/methods/test_first_use.py tests the other path.
os.environ["BCI_EXPLORER_ALWAYS_COMPILE"] = "1"

ROOT = Path(__file__).parent
os.environ["LSLAPICFG"] = str(ROOT / "tests" / "lsl_loopback.cfg")

# Numba recompiles a kernel when its own file changes, but not when a kernel that it calls does.
_sources = b"".join(path.read_bytes() for path in sorted((ROOT / "explorer" / "methods").glob("*.py")))
os.environ["NUMBA_CACHE_DIR"] = str(ROOT / ".numba_cache" / hashlib.sha256(_sources).hexdigest()[:12])

settings.register_profile(
    "seeded", derandomize=True, max_examples=25, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items: list[Any]) -> None:
    """Playwright keeps an event loop running, so the browser's tests run last. With -n 2 one process starts on them
    at once, and the other joins it when the rest are done.

    The methods' tests come first and compile every kernel. Meanwhile the browser reads files, which needs few.
    """
    items.sort(
        key=lambda item: ("browser" in item.fixturenames, not {"methods", "test_reading.py"} & {*item.path.parts[-2:]})
    )
    for item in items:
        item.add_marker("browser" if "browser" in item.fixturenames else pytest.mark.xdist_group("python"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport() -> Generator[None, Any, Any]:
    """Where everything is meant to be installed, a skip is a failure."""
    report = yield
    if report.skipped and os.environ.get("BCI_EXPLORER_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"Skipped, which CI does not allow: {report.longrepr}"
    return report
