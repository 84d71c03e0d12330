"""Remakes the pictures of the manual. Needs the extra `test`, and Chromium on the path.

Each is of a page that the manual's own commands write, so run this after a change to a report or a plot.
"""

import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright

DOCS = Path(__file__).parents[1] / "docs"
BLOCK = re.compile(r"^```(\w*)([^\n]*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
WALKS = {"en": ("guide", "backtest.html", "act.html"), "ru": ("ru", "проверка.html", "акт.html")}
"""For each language: the folder of its first walk, and the back-test and the act that it writes."""
QUIET = ["--disable-background-networking", "--disable-component-update"]


def rsl(command: str, folder: Path) -> None:
    program = Path(sys.executable).with_name("rsl")
    environment = {name: value for name, value in os.environ.items() if not name.startswith("RSL_")}
    environment["RSL_OPERATOR"] = "bench-1"
    arguments = shlex.split(command)[1:]
    subprocess.run([program, *arguments], cwd=folder, env=environment, check=True, capture_output=True)


def follow(walk: Path, folder: Path) -> None:
    """Write the files and run the commands of a page of the manual."""
    for _, info, body in BLOCK.findall(walk.read_text(encoding="utf-8")):
        if name := re.search(r'title="(.+)"', info):
            (folder / name[1]).write_text(body, encoding="utf-8")
        for command in re.findall(r"^\$ (.*)", body, re.MULTILINE):
            rsl(command, folder)


def shot(page: Page, file: Path, selector: str) -> Image.Image:
    page.goto(file.as_uri())
    return Image.open(io.BytesIO(page.locator(selector).last.screenshot())).convert("RGB")


def save(name: str, *images: Image.Image, margin: int = 20) -> None:
    """Side by side on white, in a palette, which keeps the file small."""
    width = sum(image.width + margin for image in images) + margin
    sheet = Image.new("RGB", (width, max(image.height for image in images) + 2 * margin), "white")
    left = margin
    for image in images:
        sheet.paste(image, (left, margin))
        left += image.width + margin
    sheet.quantize(128, Image.Quantize.MAXCOVERAGE).save(DOCS / "pictures" / f"{name}.png", optimize=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as temporary, sync_playwright() as playwright:
        folder = Path(temporary)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        page = browser.new_page(viewport={"width": 720, "height": 1000})
        page.emulate_media(media="print")
        for lang, (home, backtest, act) in WALKS.items():
            follow(DOCS / home / "first-hour.md", folder)
            save(f"backtest-{lang}", shot(page, folder / backtest, "figure"))
            save(f"act-{lang}", shot(page, folder / act, "main"))

        rsl("rsl init frames", folder)
        batch = "frames frames/parts.csv --as-of 2026-01-01"
        rsl(f"rsl report {batch} --out frames.html", folder)
        rsl(f"rsl plot {batch} --plot nomogram --out nomogram.png", folder)
        verdicts = shot(page, folder / "frames.html", "#verdicts")
        nomogram = Image.open(folder / "nomogram.png").convert("RGB")
        nomogram.thumbnail((verdicts.width, verdicts.height), Image.Resampling.LANCZOS)
        save("report", verdicts, nomogram)


if __name__ == "__main__":
    main()
