"""The `hydrofix-sim` command."""

from hydrofix.cli.mistakes import new_app
from hydrofix_sim.commands.demo import demo
from hydrofix_sim.commands.replay import replay
from hydrofix_sim.commands.stream import stream
from hydrofix_sim.paper.command import paper

app = new_app("Simulated feeds, replays and demonstrations for hydrofix.")
app.command()(demo)
app.command()(stream)
app.command()(replay)
app.command()(paper)
