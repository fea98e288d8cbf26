"""``python -m fairinv`` is the ``fairinv`` command."""

from ._cli import main

if __name__ == "__main__":
    raise SystemExit(main())
