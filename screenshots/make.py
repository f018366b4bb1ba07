#!/usr/bin/env python3
"""Make the pictures in this folder from the real binary on the demo data.

    cargo build --release && screenshots/make.py

It needs tmux, the DejaVu fonts, and the Python packages pillow and pyte.
"""

import os
import shutil
import subprocess
import tempfile
import time
from datetime import datetime, timedelta, timezone
from pathlib import Path

import pyte
from PIL import Image, ImageColor, ImageDraw, ImageFont

HERE = Path(__file__).resolve().parent
BINARY = HERE.parent / "target" / "release" / "traceview"
WIDTH, HEIGHT, MARGIN = 9, 19, 8
FONTS = {False: ImageFont.truetype("DejaVuSansMono.ttf", 15), True: ImageFont.truetype("DejaVuSansMono-Bold.ttf", 15)}
NAMES = ["background", "default", "red", "green", "brown", "blue", "magenta", "cyan"]
DARK = ["#16181d", "#d5d9e0", "#f0707a", "#8fc87a", "#e5c07b", "#66aaf0", "#c78ae0", "#5cc4cf"]
LIGHT = ["#fcfcfa", "#24292f", "#c5222f", "#1a7f37", "#946300", "#0a60c8", "#8a3fc0", "#0f7a85"]
# How pyte names the first 256-colour entries, which crossterm uses for the palette.
INDEXED = ["cd0000", "00cd00", "cdcd00", "0000ee", "cd00cd", "00cdcd"]
# Fonts leave gaps between these, so they are drawn: arms of box lines, and blocks in eighths.
ARMS = {"─": "lr", "│": "ud", "╭": "rd", "╮": "ld", "╰": "ur", "╯": "ul", "├": "udr", "└": "ur"}
BLOCKS = {block: (0, eighths) for eighths, block in enumerate("▏▎▍▌▋▊▉█", 1)} | {"▐": (4, 8), "▕": (7, 8)}
SHADES = {"▒": 0.55, "░": 0.3}

Colour = tuple[int, ...]


class Viewer:
    """The binary in a tmux server of its own, with a scratch HOME."""

    def __init__(self, columns: int, rows: int, arguments: str = "--demo", variables: str = "", folder: str = ".") -> None:
        self.size = (columns, rows)
        self.home = tempfile.TemporaryDirectory()
        command = f"env -i TERM=tmux-256color LANG=C.UTF-8 HOME={self.home.name} {variables} {BINARY} {arguments}"
        self.tmux("new-session", "-d", "-c", folder, "-x", str(columns), "-y", str(rows), command)
        self.wait_for("traceview")

    def tmux(self, *arguments: str) -> str:
        command = ["tmux", "-u", "-f", os.devnull, "-S", f"{self.home.name}/socket", *arguments]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout

    def wait_for(self, text: str) -> None:
        deadline = time.monotonic() + 90
        while text not in self.tmux("capture-pane", "-p"):
            if time.monotonic() > deadline:
                raise TimeoutError(f"the screen never showed {text!r}")
            time.sleep(0.05)

    def press(self, keys: str) -> None:
        for key in keys.split():
            self.tmux("send-keys", "--", key)
            time.sleep(0.15)

    def close(self) -> None:
        self.tmux("kill-server")
        self.home.cleanup()

    def picture(self, palette: list[str] = DARK) -> Image.Image:
        screen = pyte.Screen(*self.size)
        # pyte does not know faint text, so it is told that it is italic.
        text = self.tmux("capture-pane", "-p", "-e", "-N").rstrip("\n").replace("\n", "\r\n")
        pyte.Stream(screen).feed(text.replace("[2m", "[3m").replace("[0;2m", "[0;3m").replace("[2;", "[3;"))
        colours = dict(zip(NAMES + INDEXED, map(ImageColor.getrgb, palette + palette[2:]), strict=True))
        image = Image.new("RGB", (self.size[0] * WIDTH + 2 * MARGIN, self.size[1] * HEIGHT + 2 * MARGIN), palette[0])
        pen = ImageDraw.Draw(image)
        for row in range(self.size[1]):
            for column, cell in screen.buffer[row].items():
                ink: Colour = colours.get(cell.fg, colours["default"])
                paper: Colour = colours["background"] if cell.bg == "default" else colours.get(cell.bg, ink)
                ink = mix(ink, paper, 0.55) if cell.italics else ink
                ink, paper = (paper, ink) if cell.reverse else (ink, paper)
                draw_cell(pen, (MARGIN + column * WIDTH, MARGIN + row * HEIGHT), cell, ink, paper)
        return image


def mix(ink: Colour, paper: Colour, share: float) -> Colour:
    return tuple(round(a * share + b * (1 - share)) for a, b in zip(ink, paper, strict=True))


def draw_cell(pen: ImageDraw.ImageDraw, at: tuple[int, int], cell: pyte.screens.Char, ink: Colour, paper: Colour) -> None:
    (x, y), right, bottom = at, at[0] + WIDTH - 1, at[1] + HEIGHT - 1
    middle = (x + WIDTH // 2, y + HEIGHT // 2)
    if cell.reverse:
        pen.rectangle((x, y, right, bottom), paper)
    if cell.data in ARMS:
        ends = {"l": (x, middle[1]), "r": (right, middle[1]), "u": (middle[0], y), "d": (middle[0], bottom)}
        for arm in ARMS[cell.data]:
            pen.line((middle, ends[arm]), ink)
    elif cell.data == "┊":
        for dot in range(y + 1, bottom, 5):
            pen.line(((middle[0], dot), (middle[0], dot + 1)), ink)
    elif cell.data in BLOCKS or cell.data in SHADES:
        start, end = BLOCKS.get(cell.data, (0, 8))
        box = (x + start * WIDTH // 8, y + 1, x + end * WIDTH // 8 - 1, bottom - 1)
        pen.rectangle(box, mix(ink, paper, SHADES.get(cell.data, 1)))
    else:
        pen.text((x, y), cell.data, ink, FONTS[cell.bold])
    if cell.underscore:
        pen.line(((x, bottom - 1), (right, bottom - 1)), ink)


def write_live_agents(folder: Path) -> None:
    """Fixtures of four agents, as if two were at work and two had just ended their turns."""
    agents = [
        ("pi/session.jsonl", "billing", "Round each invoice line to cents", None, 130),
        ("gemini-jsonl/session-2.jsonl", "docs", "Fix the broken links", None, 25),
        ("copilot/events.jsonl", "search", "Rank exact matches first", 5, 250),
        ("qwen/chat.jsonl", "webhooks", "Retry a failed delivery", 2, 12),
    ]
    for fixture, project, prompt, lines, age in agents:
        start = datetime.now(timezone.utc) - timedelta(seconds=age)
        text = (HERE.parent / "tests/fixtures/agents" / fixture).read_text()
        text = text.replace("Fix the sum", prompt).replace("/shop", f"/{project}")
        for second in range(10):
            time_now = start + timedelta(seconds=second)
            text = text.replace(f"2026-01-15T10:00:0{second}", f"{time_now:%Y-%m-%dT%H:%M:%S}")
            text = text.replace(f"176847120{second}", str(int(time_now.timestamp())))
        (folder / f"{project}.jsonl").write_text("".join(text.splitlines(keepends=True)[:lines]))


def live_list() -> None:
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(HERE.parent / "assets/session", Path(folder) / "sessions/shop")
        write_live_agents(Path(folder) / "sessions")
        viewer = Viewer(120, 32, "sessions", folder=folder)
        viewer.wait_for("2 working")
        viewer.press("] ] ]")
        viewer.wait_for("Command")
        viewer.picture().save(HERE / "agents.png", optimize=True)
        viewer.close()


def main() -> None:
    viewer = Viewer(120, 32)
    frames = []
    while "checkout_latency · ok" not in viewer.tmux("capture-pane", "-p"):
        frames.append(viewer.picture())
        time.sleep(0.5)
    frames.append(viewer.picture())
    frames[0].save(HERE / "live.gif", save_all=True, append_images=frames[1:], duration=400, loop=0)
    shots = [
        ("timeline", "L t", "Escape"),
        ("main", "] g", ""),
        ("conversation", "v g", "Escape"),
        ("changes", "F", "Escape"),
        ("tokens", "T", "Escape"),
        ("failure", "]", ""),
        ("diff", "d", "Escape"),
        ("search", "/ r d f l Space r s", "Escape"),
    ]
    for name, before, after in shots:
        viewer.press(before)
        time.sleep(1)
        viewer.picture().save(HERE / f"{name}.png", optimize=True)
        viewer.press(after)
    viewer.close()
    live_list()


if __name__ == "__main__":
    main()
