"""The bundle's program. Opening it starts the app, and with arguments it is the command line."""

import contextlib
import os
import sys

from fairinv._cli import main

if __name__ == "__main__":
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
