"""`python -m tailwatch` is the `tailwatch` command."""

from tailwatch.cli.main import app

if __name__ == "__main__":
    app(prog_name="tailwatch")
