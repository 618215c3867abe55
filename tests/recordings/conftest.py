"""The readers' messages are checked as the command line words them."""

import pytest
from robustbeam._options import spelt_as_flags


@pytest.fixture(autouse=True)
def flags():
    with spelt_as_flags():
        yield
