"""Takes the picture of the panel for the README. Usage: .venv/bin/python -m tools.screenshot"""

import re
import shutil
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

from tools.chromium import OPTIONS

PICTURE = Path(__file__).parent.parent / "docs" / "panel.png"


def main() -> None:
    command = [sys.executable, "-m", "efes_sim", "demo", "--web"]
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo,
        sync_playwright() as playwright,
    ):
        try:
            url = next(match[0] for line in demo.stdout if (match := re.search(r"http://[\d.:]+", line)))
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=OPTIONS)
            page = browser.new_page(viewport={"width": 1280, "height": 720})
            page.set_default_timeout(90_000)
            page.goto(url)
            page.wait_for_selector('[data-id="LC1"][data-state="up"]')
            for name in ("A", "N2", "F", "P1", "West"):
                page.locator(f'#diagram [data-id="{name}"] text').click()
            page.wait_for_timeout(17_000)
            page.locator('#diagram [data-id="East"] text').click()
            page.wait_for_selector('[data-id="T2"][data-state="occupied"]', state="attached")
            page.locator('#diagram [data-id="W2"] text').click()
            page.wait_for_timeout(300)
            page.screenshot(path=PICTURE)
        finally:
            demo.terminate()
            demo.communicate()


if __name__ == "__main__":
    main()
