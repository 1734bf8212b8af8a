"""`python -m qbp` is the `qbp` command."""

from qbp.cli import main

if __name__ == "__main__":
    main(prog_name="qbp")
