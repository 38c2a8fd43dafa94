"""`python -m fracblocks`."""

from fracblocks.cli import main

if __name__ == "__main__":
    main(prog_name="fracblocks")
