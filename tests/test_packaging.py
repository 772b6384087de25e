import zipfile

from hatchling.builders.wheel import WheelBuilder

from tests.support.outside import ROOT


def test_the_wheel_holds_every_file_of_both_packages_and_both_commands(tmp_path):
    (path,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(path) as wheel:
        held = set(wheel.namelist())
        commands = wheel.read(next(name for name in held if name.endswith("entry_points.txt"))).decode()
    sources = {
        file.relative_to(ROOT / root).as_posix()
        for root in ("daemon", "simulators")
        for file in (ROOT / root).glob("hydrofix*/**/*")
        if file.is_file() and "__pycache__" not in file.parts
    }
    assert {name for name in held if ".dist-info/" not in name} == sources
    assert "hydrofix_sim/demo_site.toml" in held
    assert "hydrofix = " in commands
    assert "hydrofix-sim = " in commands
