"""The `hydrofix-sim` command."""

from hydrofix.cli.mistakes import new_app
from hydrofix_sim.commands.replay import replay
from hydrofix_sim.commands.stream import stream

app = new_app("Simulated feeds, replays and demonstrations for hydrofix.")
app.command()(stream)
app.command()(replay)


@app.callback()
def main() -> None:
    pass
