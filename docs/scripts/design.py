"""Draw the picture of docs/design.md."""

from pathlib import Path

from PIL import Image

import fracblocks as fb

PATH = Path(__file__).parents[1] / "images" / "design-crone3.png"


def motor(gain=1, lag=1):
    return fb.tf([gain], [lag, 1, 0])


if __name__ == "__main__":
    variants = [motor(0.7), motor(1.4), motor(lag=0.5), motor(lag=2)]
    fb.design.crone3(motor(), variants, crossover=3, peak=2).plot(PATH)
    Image.open(PATH).convert("RGB").quantize(64, Image.Quantize.FASTOCTREE).save(
        PATH, optimize=True
    )
