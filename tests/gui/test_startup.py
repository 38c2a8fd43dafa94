import ctypes
import importlib
import os
import subprocess
import sys

import pytest
from click.testing import CliRunner
from PySide6.QtWidgets import QApplication

from fracblocks.cli import main
from fracblocks.errors import FracblocksError
from fracblocks.gui import startup

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it is about X11 and Wayland")

HIDDEN = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")


def edit(**variables):
    environment = {k: v for k, v in os.environ.items() if k not in HIDDEN} | variables
    command = [sys.executable, "-m", "fracblocks"]
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)


def test_with_an_unusable_platform_it_advises_instead_of_aborting():
    ended = edit(QT_QPA_PLATFORM="nonesuch")
    assert ended.returncode == 1
    assert "unset that variable" in ended.stderr
    assert "Traceback" not in ended.stderr


def test_without_a_display_it_advises_before_qt_starts(monkeypatch):
    for name in HIDDEN:
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(QApplication, "instance", lambda: None)
    monkeypatch.setattr("fracblocks.gui.application.run_editor", lambda _: pytest.fail("it began"))
    ended = CliRunner().invoke(main, ["edit"])
    monkeypatch.undo()
    assert ended.exit_code == 1
    assert "there is no display" in ended.stderr
    assert isinstance(ended.exception, SystemExit)


def test_a_missing_library_is_named_with_its_package(monkeypatch):
    def fail(_):
        raise ImportError("libEGL.so.1: cannot open shared object file: No such file or directory")

    with monkeypatch.context() as patch, pytest.raises(FracblocksError) as caught:
        patch.setattr(importlib, "import_module", fail)
        startup.require_qt(display=False)
    assert "libEGL.so.1 is missing" in str(caught.value)
    assert "apt install libegl1" in str(caught.value)


def test_a_library_that_only_the_x11_plugin_needs_is_named(monkeypatch):
    def fail(_):
        raise OSError("libxcb-cursor.so.0: cannot open shared object file")

    monkeypatch.setenv("QT_QPA_PLATFORM", "xcb")
    monkeypatch.setattr(startup, "_starts_elsewhere", lambda: False)
    monkeypatch.setattr(ctypes, "CDLL", fail)
    with pytest.raises(FracblocksError, match=r"(?s)libxcb-cursor\.so\.0 .* libxcb-cursor0"):
        startup._require_display()
