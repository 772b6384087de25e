import pytest

from hydrofix.formats.site.loader import load_site
from hydrofix_sim.course import Mover
from hydrofix_sim.link import carry_each
from hydrofix_sim.scene import Scene
from tests.support.daemon import running_daemon
from tests.support.outside import SITES

HOUR_S, WINDOW_S, FRAME_S = 3600, 4, 2
ERRORS_PPM = (100, -100)


def test_two_senders_whose_clocks_part_give_hits_for_an_hour(tmp_path):
    site = tmp_path / "site.toml"
    charted = (SITES / "soak.toml").read_text().partition("[uncertain]")[0]
    site.write_text(charted + "[daemon]\nlateness_s = 60\nsilence_s = 600")
    scene = Scene(load_site(site), [Mover((0.0, 2000.0, 30.0), snr_db=5.0)], duration_s=HOUR_S + FRAME_S)
    heard = [scene.drifting_sounds(0, error_ppm, FRAME_S) for error_ppm in ERRORS_PPM]
    with running_daemon(site) as daemon, daemon.publisher() as publisher:
        estimates, taken = daemon.subscribe(), []
        for burst in carry_each(zip(*heard, strict=True), 2):
            for parts in burst.messages:
                publisher.send_parts(parts)
            if burst.due_s > WINDOW_S * (len(taken) + 20):
                taken.append(estimates.next())
        taken += estimates.take(HOUR_S // WINDOW_S - len(taken))
        measured_ppm = [daemon.metric("hydrofix_clock_error_ppm", first_channel=first) for first in (0, 8)]
    assert measured_ppm == pytest.approx(ERRORS_PPM, abs=0.01)
    strongest = [source for estimate in taken for source in estimate["sources"][:1]]
    hits = sum(abs(each["range_m"] - 2000) < 100 and abs(each["depth_m"] - 30) < 5 for each in strongest)
    assert hits >= 0.95 * len(taken)
    # The daemon's own spectra must be right, and not merely near enough.
    assert sorted(each["power"] for each in strongest)[len(taken) // 20] > 0.65
