"""`python -m pydualavg` is the command `pydualavg`."""

from pydualavg.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
