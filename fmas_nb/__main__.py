"""`python -m fmas_nb` is the `fmas-nb` command."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
