import os

import pytest


@pytest.fixture(scope="session", autouse=True)
def private_table_cache(tmp_path_factory):
    os.environ["HYDROFIX_CACHE_DIR"] = str(tmp_path_factory.mktemp("tables"))
