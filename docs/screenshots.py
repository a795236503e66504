"""Takes the manual's screenshots from the real app in a pseudo-terminal."""

import re
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib
from PIL import Image, ImageColor, ImageDraw, ImageFont

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.terminal import EPITERM, Terminal

CELL = (9, 18)
FONTS = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
FACES = [ImageFont.truetype(FONTS / name, 15) for name in ("DejaVuSansMono.ttf", "DejaVuSansMono-Bold.ttf")]
NAMED = {"brown": "#cdcd00", "brightbrown": "#ffff00", "bfightmagenta": "#ff00ff"}
BUSY = re.compile(r"working|compiling|\d/\d+ [a-z]+s\b")
DOTS = ((0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3))


def colour(name, default):
    if name == "default":
        return default
    if set(name) <= set("0123456789abcdef"):
        return f"#{name}"
    return NAMED.get(name) or name.removeprefix("bright")


def draw_cell(draw, left, top, character, ink, behind, bold):
    """Terminals draw braille, blocks and shades themselves, so that they join up; so does this."""
    (width, height), code = CELL, ord(character[:1] or " ")
    if 0x2800 <= code <= 0x28FF:
        for x, y in (dot for bit, dot in enumerate(DOTS) if code >> bit & 1):
            draw.rectangle([left + 1 + 4 * x, top + 1 + 4.5 * y, left + 2 + 4 * x, top + 3 + 4.5 * y], ink)
    elif 0x2580 <= code <= 0x2588:
        upper, lower = (0, 4) if character == "▀" else (0x2588 - code, 8)
        draw.rectangle([left, top + height * upper / 8, left + width - 1, top + height * lower / 8 - 1], ink)
    elif character == "▌":
        draw.rectangle([left, top, left + width // 2 - 1, top + height - 1], ink)
    elif 0x2591 <= code <= 0x2593:
        part, pairs = (code - 0x2590) / 4, zip(ImageColor.getrgb(ink), ImageColor.getrgb(behind), strict=True)
        draw.rectangle([left, top, left + width, top + height], tuple(round(b + part * (a - b)) for a, b in pairs))
    else:
        draw.text((left, top), character, ink, FACES[bold])


def picture(screen):
    width, height = CELL
    image = Image.new("RGB", (width * screen.columns, height * screen.lines))
    draw = ImageDraw.Draw(image)
    for row in range(screen.lines):
        for column in range(screen.columns):
            cell, left, top = screen.buffer[row][column], column * width, row * height
            ink, behind = colour(cell.fg, "#d0d0d0"), colour(cell.bg, "#000000")
            if cell.reverse:
                ink, behind = behind, ink
            draw.rectangle([left, top, left + width, top + height], behind)
            draw_cell(draw, left, top, cell.data, ink, behind, cell.bold)
    return image


def played(preset, step):
    """The steps that stop a preset at the end of one of its own."""
    return f"play {preset}", [(" ", "paused"), ("\x1b[C" * (step - 1), f"step {step}/")]


RUNS = "--replicates 1000 --seed 7"
# Each shot: the screen's size, the command's arguments, and keys to press, each with the text to wait for after it.
SHOTS = {
    "explorer": ((90, 26), "explore infectivity --population 500 --initial-infected 10 --seed 7", []),
    "compare": ((110, 32), f"explore infectivity {RUNS}", [("k", "Pinned"), ("\x10contact\r25:0.4\r", "averted")]),
    "size": ((110, 32), "explore infectivity --seed 7", [("N\r", "How close?")]),
    "tiles": ((200, 50), f"explore infectivity --population 3000 --initial-infected 30 {RUNS}", []),
    "people": ((110, 32), "explore infectivity --view people --seed 7", [("", "People")]),
    "own": ((140, 36), f"explore ages {RUNS}", [("E\r", "saved")]),
    "data": ((110, 32), "", [("6", "doubled")]),
    "averted": ((110, 32), *played("from-counts", 5)),
    "lattice": ((110, 32), *played("chase-lattice", 2)),
}


def take(name):
    size, arguments, script = SHOTS[name]
    with TemporaryDirectory() as folder, Terminal(EPITERM, *arguments.split(), size=size, cwd=folder) as terminal:
        terminal.wait_for("step 1" if arguments.startswith("play") else terminal.is_idle)
        for keys, wanted in script:
            terminal.send(keys)
            terminal.wait_for(wanted)
        terminal.wait_for(lambda: not terminal.read(2) and not BUSY.search(terminal.screen.display[-1]))
        picture(terminal.screen).quantize(256).save(Path(__file__).parent / "images" / f"{name}.png", optimize=True)


if __name__ == "__main__":
    for shot in sys.argv[1:] or SHOTS:
        take(shot)
