"""Fixtures and settings for all tests."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile("quick", max_examples=25, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def atom_cache(tmp_path_factory):
    """The tests share their own cache of atoms, and leave the user's alone."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PRO2SOLVE_ATOMS", str(folder := tmp_path_factory.mktemp("atom-cache")))
        yield folder


@pytest.fixture(scope="session")
def shared():
    """The folder beside the project with real line lists and reference models."""
    if not (SHARED / "raw_data").is_dir():
        pytest.skip("needs the line lists and reference models in ../shared")
    return SHARED


def _fail_a_skip_in_ci(report):
    if os.environ.get("CI") == "true" and report.skipped:
        report.outcome = "failed"
        report.longrepr = f"No test may be skipped in CI: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _fail_a_skip_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_a_skip_in_ci((yield))
