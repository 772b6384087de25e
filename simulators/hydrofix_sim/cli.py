"""The `hydrofix-sim` command."""

from hydrofix.cli.mistakes import new_app

app = new_app("Simulated feeds, replays and demonstrations for hydrofix.")


@app.callback()
def main() -> None:
    pass
