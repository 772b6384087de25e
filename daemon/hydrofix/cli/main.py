"""The `hydrofix` command."""

from hydrofix.cli.mistakes import new_app

app = new_app("Locate underwater sound sources, live or from recordings.")


@app.callback()
def main() -> None:
    pass
