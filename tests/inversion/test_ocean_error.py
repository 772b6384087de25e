import numpy as np
import pytest

from hydrofix import Estimator
from tests.support.scenes import simulator_of, site_named


def test_the_oceans_share_of_sigma_grows_in_step_with_range():
    site, rng = site_named("shelf"), np.random.default_rng(0)
    estimator, simulator = Estimator(site), simulator_of(site)
    near, far = (
        estimator.estimate(simulator.draw(rng, [((0, at_m, 70), 40)])).sources[0] for at_m in (8500, 9900)
    )
    assert far.sigma["range_m"] / near.sigma["range_m"] == pytest.approx(9900 / 8500, rel=0.02)
