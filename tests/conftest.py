import logging
import os

import pytest


@pytest.fixture(scope="session", autouse=True)
def private_folders(tmp_path_factory):
    os.environ["HYDROFIX_CACHE_DIR"] = str(tmp_path_factory.mktemp("tables"))
    os.environ["HYDROFIX_STATE_DIR"] = str(tmp_path_factory.mktemp("state"))


@pytest.fixture(autouse=True)
def default_log_levels():
    """A command that ran in this process has lowered them."""
    for package in "hydrofix", "hydrofix_sim":
        logging.getLogger(package).setLevel(logging.NOTSET)
