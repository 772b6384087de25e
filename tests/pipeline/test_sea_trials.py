import pytest

from tests.support.scenes import has_hit
from tests.support.sea_trials import trial_estimates


@pytest.mark.parametrize("name", ["mudpatch lower", pytest.param("mudpatch upper", marks=pytest.mark.long)])
def test_single_snapshots_of_a_towed_source_hit(name):
    estimates, reference_m = trial_estimates(name)
    assert all(has_hit(each, reference_m) for each in estimates)


def test_a_whale_on_four_hydrophones_is_right_or_doubted():
    (estimate,), reference_m = trial_estimates("humpback")
    assert estimate.heard
    assert has_hit(estimate, reference_m) or not estimate.sources[0].reliable
