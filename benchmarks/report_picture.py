"""Draws docs/report.png from the demo's simulated plant. Run it as `python -m benchmarks.report_picture`."""

import json
import subprocess
import sys
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

from consumer.demo.plant import RATE, Plant
from tests.support.browser import chromium, opened

PICTURE = Path(__file__).parents[1] / "docs" / "report.png"
START = 1_772_438_400  # 2 March 2026, 08:00 UTC
TICKS = range(-100 * RATE, 100 * RATE)
SHOWN = "compressor-1"


def write_plant(path: Path) -> None:
    plant = Plant()
    with path.open("w") as file:
        for tick in TICKS:
            for key, values in plant.read(tick):
                print(json.dumps({"key": key, "timestamp": START + tick / RATE, **values}), file=file)


def main() -> None:
    with TemporaryDirectory() as name, chromium() as browser:
        folder = Path(name)
        write_plant(folder / "plant.jsonl")
        command = [sys.executable, "-m", "consumer", "replay", "plant.jsonl", "--report", "report.html"]
        subprocess.run(command, cwd=folder, check=True)
        screen = {"viewport": {"width": 1320, "height": 1038}, "device_scale_factor": 1.5}
        with opened(browser, folder / "report.html", **screen) as page:
            page.click(f"#series button[title='{SHOWN}']")
            page.wait_for_selector("#chart .annotation >> text=outlet_temperature_c")
            picture = Image.open(BytesIO(page.screenshot())).convert("RGB")
    picture.quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=1000).save(PICTURE, optimize=True)  # 256 colours


if __name__ == "__main__":
    main()
