"""Save the manual's pictures of a report: ``python -m pipelines.report_pictures``.

It rates the synthetic sample ``notched_pin.tif``, and needs Chromium and Playwright.
"""

import argparse
import io
import shutil
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

import surfscan
from surfscan.report.page import write_report

ROOT = Path(__file__).parents[1]
PICTURES = {
    "report.png": ("header", "#texture"),
    "report-shielding.png": ("#shielding", "#shielding ~ figure"),
    "report-surface.png": ("#surface", ".faces"),
    "report-notch.png": ("#notch-1", "#notch-2"),
    "report-3d.png": ("#in-3d", ".gallery"),
}
"""Each file, with the first and the last element that it shows."""
LARGEST_BYTES = 250_000


def rated_sample() -> surfscan.Rating:
    """Return the tutorial's rating of the synthetic notched pin."""
    load = {"material": "AlSi10Mg", "load_ratio": -1, "residual_stress": 81}
    return surfscan.rate(
        ROOT / "sample_scans" / "notched_pin.tif", required_stress_range=40, **load
    )


def save_pictures(report: Path, folder: Path) -> None:
    """Save each of `PICTURES` from this page, with as many colours as its size allows."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1000, "height": 800})
        page.goto(report.resolve().as_uri())
        whole = Image.open(io.BytesIO(page.screenshot(full_page=True))).convert("RGB")
        for name, selectors in PICTURES.items():
            first, last = (page.locator(selector).first.bounding_box() for selector in selectors)
            assert first and last
            top, bottom = round(first["y"]) - 6, round(last["y"] + last["height"]) + 3
            picture = whole.crop((16, top, whole.width - 16, bottom))
            picture.save(folder / name, optimize=True)
            for colours in (256, 128, 64, 32):
                if (folder / name).stat().st_size < LARGEST_BYTES:
                    break
                picture.quantize(colours, Image.Quantize.FASTOCTREE).save(
                    folder / name, optimize=True
                )
            print(f"{folder / name}: {(folder / name).stat().st_size // 1000} kB")
        browser.close()


def main() -> None:
    """Rate the sample, or open a stored result, and save the pictures."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--result", type=Path, help="a stored result, in place of the sample")
    parser.add_argument("--output", type=Path, default=ROOT / "docs")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        rating = surfscan.load(arguments.result) if arguments.result else rated_sample()
        write_report(rating, Path(name) / "report.html")
        save_pictures(Path(name) / "report.html", arguments.output)


if __name__ == "__main__":
    main()
