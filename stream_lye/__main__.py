"""`python -m stream_lye` is the command `stream-lye`."""

from stream_lye.cli import main

if __name__ == "__main__":
    main()
