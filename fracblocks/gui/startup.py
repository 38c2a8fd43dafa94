"""Finding out whether Qt can start. Left to itself, it aborts the process when it cannot."""

from __future__ import annotations

import ctypes
import importlib
import os
import re
import subprocess
import sys
from pathlib import Path

from fracblocks.errors import FracblocksError, quote

_BASE = "libegl1 libgl1 libglib2.0-0 libfontconfig1 libdbus-1-3 libxkbcommon0"
_X11 = (
    "libxcb-cursor0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1 libxcb-randr0 "
    "libxcb-render-util0 libxcb-shape0 libxcb-xkb1 libxkbcommon-x11-0"
)
_WITHOUT = (
    'Open the editor on a desktop, or connect with "ssh -X". '
    '"fracblocks run" and "fracblocks draw" need no display.'
)
_TRIAL = "from PySide6.QtGui import QGuiApplication; QGuiApplication([])"
_PATIENCE = 30


def require_qt(display: bool) -> None:
    """Raise a `FracblocksError` unless Qt loads and, if `display`, can open a window."""
    try:
        widgets = importlib.import_module("PySide6.QtWidgets")
    except ModuleNotFoundError:
        raise FracblocksError('Qt is not installed; run "pip install PySide6-Essentials"') from None
    except ImportError as error:
        raise _missing_library(error, f"{_BASE} {_X11}" if display else _BASE) from None
    if display and widgets.QApplication.instance() is None and os.name == "posix":
        _require_display()


def _require_display() -> None:
    platform = os.environ.get("QT_QPA_PLATFORM", "")
    screen = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if not platform and sys.platform == "darwin":
        return
    if not (platform or screen):
        raise FracblocksError(f"there is no display (DISPLAY is not set). {_WITHOUT}")
    if _starts_elsewhere():
        return
    if platform not in ("", "xcb"):
        raise FracblocksError(
            f"Qt cannot start with QT_QPA_PLATFORM = {quote(platform)}; unset that variable"
        )
    _load_x11_plugin()
    raise FracblocksError(f"the display {quote(screen or '')} cannot be opened. {_WITHOUT}")


def _starts_elsewhere() -> bool:
    """Try in another process, which may abort in our place."""
    quiet = "import resource; resource.setrlimit(resource.RLIMIT_CORE, (0, 0))"
    try:
        trial = subprocess.run(
            [sys.executable, "-P", "-c", f"{quiet}; {_TRIAL}"],
            capture_output=True,
            timeout=_PATIENCE,
        )
    except subprocess.TimeoutExpired:
        return False
    return trial.returncode == 0


def _load_x11_plugin() -> None:
    from PySide6.QtCore import QLibraryInfo

    plugin = Path(QLibraryInfo.path(QLibraryInfo.LibraryPath.PluginsPath), "platforms/libqxcb.so")
    try:
        ctypes.CDLL(str(plugin))
    except OSError as error:
        raise _missing_library(error, _X11) from None


def _missing_library(error: Exception, packages: str) -> FracblocksError:
    named = re.search(r"([\w.+-]+): cannot open shared object", str(error))
    what = f"the system library {named[1]} is missing" if named else str(error)
    return FracblocksError(
        f"Qt cannot be loaded: {what}. On Debian or Ubuntu, run\n"
        f"  sudo apt install {packages}\n"
        "Elsewhere, install the packages that hold these libraries."
    )
