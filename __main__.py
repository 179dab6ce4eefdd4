"""`python -m ringcomb` is the `ringcomb` command."""

from ringcomb.pipelines.cli import console

if __name__ == "__main__":
    raise SystemExit(console())
