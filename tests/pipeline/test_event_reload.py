from dataclasses import replace

from hydrofix.features.builder import WindowBuilder
from hydrofix.features.events.baseband import Baseband
from hydrofix.pipeline import Pipeline
from hydrofix_sim.event_scene import EventScene
from tests.support.events import START_NS, event_site, frames_of, whale


def test_a_call_that_was_still_being_heard_outlives_a_reload():
    site = event_site("calls")
    changed = replace(site, version="new", tolerances=site.tolerances._replace(position_m=6))
    scene = EventScene(site, [whale((700, -400, 20), first_s=9, period_s=14)], duration_s=28)
    builder = WindowBuilder(site.signal, site.wiring, feature=Baseband(site.events.band, site.wiring))
    before = Pipeline(site)
    after, outcomes = before.successor(changed), []
    for window in (each for frame in frames_of(scene) for each in builder.add(frame)):
        outcomes += (before if window.start_ns < START_NS + 12.5e9 else after).outcomes(window)
    events = [each.estimate for each in outcomes + after.last_events() if each.estimate.sources]
    assert [each.site_version for each in events] == [site.version, "new"]
    assert events[0].sources[0].track_id == events[1].sources[0].track_id
