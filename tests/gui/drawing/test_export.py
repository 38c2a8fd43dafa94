import os
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner
from PySide6.QtGui import QImage

import fracblocks as fb
from fracblocks.cli import main
from fracblocks.gui.drawing import export_diagram

pytestmark = pytest.mark.usefixtures("qapp")


def draw(*arguments):
    return CliRunner().invoke(main, ["draw", *map(str, arguments)])


def svg_texts(path):
    return [node.text for node in ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")]


def test_names_and_notes_are_plain_text_in_an_svg(tmp_path):
    model = fb.Model()
    model.add('<b>"a"</b>&\x01', fb.Step())
    model.notes = [{"text": "</svg> $x$\nПлан"}]
    export_diagram(model, tmp_path / "a.svg")
    assert {'<b>"a"</b>& ', "</svg> $x$", "План"} <= set(svg_texts(tmp_path / "a.svg"))


def test_a_pdf_embeds_its_fonts(tmp_path):
    assert draw("fractional_pid", "-o", tmp_path / "a.PDF").exit_code == 0
    data = (tmp_path / "a.PDF").read_bytes()
    assert data.startswith(b"%PDF") and b"STIX" in data and b"/FontFile2" in data


def test_it_draws_text_with_no_display_and_no_system_fonts(tmp_path):
    (tmp_path / "fonts.conf").write_text("<fontconfig></fontconfig>")
    (tmp_path / "m.toml").write_text('[[notes]]\ntext = "H"')
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    environment = {key: value for key, value in os.environ.items() if key not in hidden}
    environment["FONTCONFIG_FILE"] = str(tmp_path / "fonts.conf")
    command = ["draw", tmp_path / "m.toml", "-o", tmp_path / "bare.png"]
    subprocess.run([sys.executable, "-m", "fracblocks", *command], env=environment, check=True)
    image = QImage(str(tmp_path / "bare.png"))
    rows = [
        sum(image.pixelColor(x, y).lightness() < 128 for x in range(image.width()))
        for y in range(image.height())
    ]
    inked = [count for count in rows if count]
    # An H is widest at its bar. The box that stands for a missing letter is so at its top.
    assert max(inked[4:-4]) > 2 * max(inked[:3])


def test_an_unfinished_model_and_its_subsystems_are_drawn(tmp_path):
    (tmp_path / "m.toml").write_text(
        '[blocks.a]\ntype = "Mystery"\ninputs = ["nobody", "s.3"]\n'
        '[blocks.s]\ntype = "Subsystem"\n[blocks.s.blocks.within]\ntype = "Gain"\ngain = "2 +"'
    )
    out = tmp_path / "a.svg"
    assert draw(tmp_path / "m.toml", "-o", out, "--dark").exit_code == 0
    assert "Mystery?" in svg_texts(out)
    assert draw(tmp_path / "m.toml", "-o", out, "--subsystem", "s").exit_code == 0
    assert svg_texts(out) == ["2 +", "within"]
    assert "unknown subsystem" in draw(tmp_path / "m.toml", "-o", out, "--subsystem", "t").stderr


@pytest.mark.parametrize(
    ("name", "message"), [("a.jpg", ".png, .svg or .pdf"), ("no/a.png", "cannot write")]
)
def test_a_bad_destination_is_explained(tmp_path, name, message):
    result = draw("fractional_pid", "-o", tmp_path / name)
    assert result.exit_code == 1
    assert message in result.stderr


def test_a_vast_diagram_is_refused_as_a_png_and_leaves_the_old_file(tmp_path):
    model = fb.load("fractional_pid")
    model.layout = {"r": {"x": 0, "y": 0}, "y": {"x": 90_000, "y": 0}}
    (tmp_path / "a.png").write_bytes(b"old")
    with pytest.raises(fb.FracblocksError, match=r"use \.svg or \.pdf"):
        export_diagram(model, tmp_path / "a.png")
    assert (tmp_path / "a.png").read_bytes() == b"old"
    export_diagram(model, tmp_path / "a.svg")
    assert "plant" in svg_texts(tmp_path / "a.svg")
