"""Draw the pictures of docs/variable-order.md."""

from pathlib import Path

import numpy as np
from PIL import Image

from fracblocks.plotting import finish, new_figure
from fracblocks.variable_order import derivative, integral

IMAGES = Path(__file__).parents[1] / "images"
H = 0.01


def save(figure, panels, path):
    for panel in panels:
        panel.set_xlabel("time (s)")
        panel.legend(frameon=False)
    finish(figure, path)
    Image.open(path).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(path)


def definitions(path=IMAGES / "variable-order-types.png"):
    figure, (left, right) = new_figure(1, 2, path=path, size=(9.6, 3.8))
    t = np.arange(401) * H
    for order in (0.3, 0.9):
        label = "constant 0.3 and 0.9" if order == 0.3 else None
        left.plot(t, integral(np.ones_like(t), order, H), ":", color="gray", label=label)
    for kind, style in zip("ABCDE", ["-", "-", "--", "-", "-"], strict=True):
        y = integral(np.ones_like(t), np.where(t < 2, 0.3, 0.9), H, definition=kind)
        left.plot(t, y, style, label=kind)
    left.set_title("Integral of a step; the order jumps at t = 2")
    for j in "123":
        for family, style in (("RL", "-"), ("C", "--")):
            y = derivative(1 + t**2, 0.5 + 0.3 * np.sin(t), H, definition=family + j)
            right.plot(t, y, style, color=f"C{int(j) - 1}", label=family + j)
    right.set_title("Derivative of 1 + t², order 0.5 + 0.3 sin t")
    save(figure, (left, right), path)


def crone_forms(path=IMAGES / "variable-order-crone.png"):
    figure, panels = new_figure(1, 2, path=path, size=(9.6, 3.8))
    t = np.arange(1001) * H
    step, order = np.ones_like(t), 0.5 + 0.3 * np.sin(t)
    for panel, realisation in zip(panels, ("direct", "cascade"), strict=True):
        panel.plot(t, derivative(step, order, H), color="black", label="A")
        for form, style in (("local", "-"), ("global", "-"), ("zpk", "--"), ("smooth", ":")):
            y = derivative(step, order, H, definition=f"crone-{form}", realisation=realisation)
            panel.plot(t, y, style, label=f"crone-{form}")
        panel.set(title=f'realisation = "{realisation}"', ylim=(-1, 2.5))
    save(figure, panels, path)


if __name__ == "__main__":
    definitions()
    crone_forms()
