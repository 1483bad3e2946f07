import pytest

from tests.support.mapped import Plant


@pytest.fixture
def plant(tmp_path):
    return Plant(tmp_path)
