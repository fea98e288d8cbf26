"""The bundle's program. Opening it starts the app, and with arguments it is the command line."""

import contextlib
import os
import sys

from fairinv._cli import main


def restore_library_path() -> None:
    """Undoes PyInstaller's change to LD_LIBRARY_PATH, so that the browser loads the system's own libraries.

    This process keeps the bundle's, since the loader read the variable when it started.
    """
    original = os.environ.pop("LD_LIBRARY_PATH_ORIG", None)
    if original is None:
        os.environ.pop("LD_LIBRARY_PATH", None)
    else:
        os.environ["LD_LIBRARY_PATH"] = original


if __name__ == "__main__":
    if getattr(sys, "frozen", False) and sys.platform == "linux":
        restore_library_path()
    # PyInstaller gives Matplotlib a new folder each time, so every start would search all fonts again.
    if getattr(sys, "frozen", False) and (folder := os.environ.pop("MPLCONFIGDIR", None)):
        with contextlib.suppress(OSError):
            os.rmdir(folder)
    status = main(sys.argv[1:] or ["app"])
    if status and not sys.argv[1:] and sys.stdin and sys.stdin.isatty():
        # The window would close before its message could be read.
        with contextlib.suppress(EOFError, KeyboardInterrupt):
            input("Press Enter to close this window.")
    sys.exit(status)
