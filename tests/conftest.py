import os

import pytest


@pytest.fixture(scope="session", autouse=True)
def private_folders(tmp_path_factory):
    os.environ["HYDROFIX_CACHE_DIR"] = str(tmp_path_factory.mktemp("tables"))
    os.environ["HYDROFIX_STATE_DIR"] = str(tmp_path_factory.mktemp("state"))
