"""What the demo simulates, and how it scores the daemon."""

from pathlib import Path

from hydrofix.formats.site.loader import load_site
from hydrofix_sim.course import Mover
from hydrofix_sim.event_scene import EventScene, usual_caller
from hydrofix_sim.pinger_board import PingerBoard
from hydrofix_sim.scene import Mismatch, Scene
from hydrofix_sim.scoreboard import Scoreboard

MISMATCH = Mismatch(water_depth_m=2.5, array_depth_m=-1.0, sediment_speed_m_s=15.0, tilt_deg=2.0)
MOVER = Mover((0.0, 2600.0, 38.0), snr_db=6.0, speed_m_s=3.0, turn_s=400.0)
RECORDER = Mover((95.0, -60.0, 99.7), snr_db=15.0)


def staged(site_file: Path, duration_s: float) -> tuple[Scene | EventScene, Scoreboard | PingerBoard]:
    site = load_site(site_file)
    if site.events:
        pings = EventScene(site, [usual_caller(site, RECORDER)], snaps=True, duration_s=duration_s)
        return pings, PingerBoard(pings)
    scene = Scene(site, [MOVER], mismatch=MISMATCH, noise="surface", duration_s=duration_s)
    return scene, Scoreboard(scene, MISMATCH)
