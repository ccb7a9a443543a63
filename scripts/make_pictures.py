"""Make the manual's pictures, and fill in the tutorials' outputs by running them.

python scripts/make_pictures.py
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyBboxPatch

ROOT = Path(__file__).parents[1]
PICTURES = ROOT / "docs/pictures"
TUTORIALS = {"tutorial.md": "data/tutorial", "tutorial-cross.md": None, "tutorial-chip.md": None}
# These lines depend on how busy the machine is, or on whether mqtl has run there before.
FLEETING = re.compile(r"^(Compiling kernels|Round \d|.*: \d+%).*\n", re.MULTILINE)

COLOURS = ["#0072b2", "#56b4e9", "#d55e00", "#e69f00"]
ANIMALS = {
    "ram 1": (0, 2, (0, 1)),
    "ewe 2": (3, 2, (2, 3)),
    "lamb 3": (0, 1, (0, 2)),
    "lamb 4": (3, 1, (1, 2)),
    "lamb 5": (1.5, 0, (2, 2)),
}
"""Where each is drawn, and the founders' alleles on its two gametes."""
COPIES = {
    "lamb 3": (("ram 1", 0), ("ewe 2", 0)),
    "lamb 4": (("ram 1", 1), ("ewe 2", 0)),
    "lamb 5": (("lamb 3", 1), ("lamb 4", 1)),
}


def run_tutorial(page: Path, data: str | None) -> None:
    """Each block of shell commands is run, and a text block right after it gets the output."""
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    with tempfile.TemporaryDirectory() as folder:
        if data:
            shutil.copytree(ROOT / data, folder, dirs_exist_ok=True)

        def with_output(block: re.Match[str]) -> str:
            command = ["sh", "-ec", f"exec 2>&1\n{block[2]}"]
            output = subprocess.check_output(command, cwd=folder, env=environment, text=True)
            return block[1] + (f"\n```text\n{FLEETING.sub('', output)}```\n" if block[3] else "")

        pattern = re.compile(r"(```sh\n(.*?)```\n)(\n```text\n.*?```\n)?", re.DOTALL)
        text = pattern.sub(with_output, page.read_text("utf-8"))
        page.write_text(text, "utf-8")
        for name in re.findall(r"\(pictures/(.+?)\)", text):
            shutil.copy(Path(folder, name), PICTURES)


def draw_gametes(path: Path) -> None:
    figure = Figure((5.5, 3.6), layout="constrained")
    axes = figure.add_subplot(xlim=(-1.3, 4.3), ylim=(-0.4, 2.4), aspect="equal")
    axes.set_axis_off()

    def place(animal: str, gamete: int) -> tuple[float, float]:
        return ANIMALS[animal][0] + 0.44 * gamete - 0.22, ANIMALS[animal][1]

    for name, (x, y, alleles) in ANIMALS.items():
        axes.add_patch(FancyBboxPatch((x - 0.35, y - 0.13), 0.7, 0.26, "round,pad=0.1", fc="none"))
        side = -1 if x < 1 else 1
        axes.text(x + 0.55 * side, y, name, ha="right" if side < 0 else "left", va="center")
        for gamete, allele in enumerate(alleles):
            axes.add_patch(Circle(place(name, gamete), 0.16, color=COLOURS[allele]))
            axes.text(*place(name, gamete), "abcd"[allele], ha="center", va="center", color="white")
            if name in COPIES:
                arrow = {"arrowstyle": "->", "color": COLOURS[allele], "shrinkA": 12, "shrinkB": 12}
                axes.annotate(
                    "", place(name, gamete), place(*COPIES[name][gamete]), arrowprops=arrow
                )
    figure.savefig(path, dpi=120)


if __name__ == "__main__":
    PICTURES.mkdir(exist_ok=True)
    draw_gametes(PICTURES / "gametes.png")
    for tutorial, folder in TUTORIALS.items():
        run_tutorial(ROOT / "docs" / tutorial, folder)
