from pathlib import Path

import pytest
from compiler import build_library


@pytest.fixture(scope="session")
def by_hand(tmp_path_factory):
    return build_library(Path(__file__).with_name("by_hand.cpp"), tmp_path_factory.mktemp("moves"))
