"""The `hydrofix` command."""

from hydrofix.cli.arrivals import arrivals
from hydrofix.cli.calibrate import calibrate
from hydrofix.cli.check import check
from hydrofix.cli.compile import compile_sites
from hydrofix.cli.feed import feed
from hydrofix.cli.field import field
from hydrofix.cli.init import init
from hydrofix.cli.keys import keys
from hydrofix.cli.locate import locate
from hydrofix.cli.mistakes import new_app
from hydrofix.cli.modes import modes
from hydrofix.cli.serve import serve
from hydrofix.cli.watch import watch

app = new_app("Locate underwater sound sources, live or from recordings.")
app.command()(init)
app.command()(locate)
app.command()(serve)
app.command()(watch)
app.command()(feed)
app.command()(keys)
app.command()(check)
app.command()(calibrate)
app.command("compile")(compile_sites)
app.command()(modes)
app.command()(field)
app.command()(arrivals)
