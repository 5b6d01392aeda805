import pytest


def pytest_collection_modifyitems(items):
    """A guest's first test also waits for its image to be made."""
    for item in items:
        if item.nodeid.startswith("tests/guest/"):
            item.add_marker(pytest.mark.timeout(1800))
