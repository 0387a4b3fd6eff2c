"""A refit in the workbench beside a cold `corrfit fit`, on the same 200 synthetic rows.

Run `python benchmarks/workbench.py`. It needs Playwright, and Chromium on the PATH. A refit is
timed in the browser, from a click on Undo or Redo until the new law and both plots are drawn.
Each time is the best of ten, taken in turn with the other's.
"""

import compileall
import json
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import expect, sync_playwright

import corrfit

CORRFIT = [sys.executable, "-m", "corrfit"]
FLAGS = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
STUDY = """\
format = 1
data.file = "pipe.csv"
columns = { V = "m/s", D = "mm", eps = "mm", dP = "kPa" }
derived = { Re = "rho * V * D / mu", f = "2 * dP * D / (L * rho * V^2)" }
fits.main = { response = "f", predictors = ["Re", "eps/D"] }

[constants]
rho = "998 kg/m^3"
mu = "1 mPa*s"
L = "2 m"
"""
TIME_CLICK = """async (label) => {
  const law = document.querySelector(".results .law");
  const [before, start] = [law.textContent, performance.now()];
  await new Promise((done) => {
    const observer = new MutationObserver(() => law.textContent !== before && done());
    observer.observe(law, { subtree: true, childList: true });
    document.querySelector(`button[aria-label=${label}]`).click();
  });
  await Promise.all([...document.querySelectorAll(".plot img")].map((image) => image.decode()));
  await new Promise(requestAnimationFrame);
  return (performance.now() - start) / 1000;
}"""


def write_study(folder, rows=200):
    generator = np.random.default_rng(0)
    speed, bore, roughness = generator.uniform([0.5, 10, 0.01], [5, 50, 0.5], (rows, 3)).T
    friction = 0.3 * (998 * speed * bore) ** -0.1 * (roughness / bore) ** 0.2
    drop = friction * 998 * speed**2 / bore * generator.lognormal(0, 0.03, rows)
    table = np.c_[speed, bore, roughness, drop]
    np.savetxt(folder / "pipe.csv", table, "%.6g", ",", header="V,D,eps,dP", comments="")
    (folder / "pipe.toml").write_text(STUDY)


def run_fit(folder, *options):
    command = [*CORRFIT, "fit", "pipe.toml", *options]
    return subprocess.run(command, cwd=folder, capture_output=True, check=True, text=True).stdout


def race(page, folder):
    law = page.locator(".results .law")
    expect(law).to_contain_text("Re", timeout=120_000)
    first = law.text_content()
    page.get_by_label("Definition of L").fill("3 m")
    expect(law).not_to_have_text(first, timeout=120_000)
    refits, cold = [], []
    for label in ["Undo", "Redo"] * 5:
        refits.append(page.evaluate(TIME_CLICK, label))
        start = time.perf_counter()
        run_fit(folder)
        cold.append(time.perf_counter() - start)
    shown = float(re.search(r"\d\.\d+", law.text_content())[0])
    printed = json.loads(run_fit(folder, "--json"))["fits"]["main"]["prefactor"]["value"]
    np.testing.assert_allclose(shown, printed, rtol=1e-3)
    return min(refits), min(cold)


def main():
    compileall.compile_dir(Path(corrfit.__file__).parent, quiet=1)
    with tempfile.TemporaryDirectory() as name, sync_playwright() as driver:
        write_study(folder := Path(name))
        command = [*CORRFIT, "open", "pipe.toml", "--no-browser"]
        with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
            try:
                address = re.search(r"http://\S+", server.stdout.readline())[0]
                program = shutil.which("chromium") or shutil.which("google-chrome")
                browser = driver.chromium.launch(executable_path=program, args=FLAGS)
                page = browser.new_page(viewport={"width": 1366, "height": 768})
                page.goto(address)
                page.wait_for_function("window.did_handshake")
                refit, cold = race(page, folder)
            finally:
                server.terminate()
    print(f"refit {refit:.2f} s, cold corrfit fit {cold:.2f} s, ratio {refit / cold:.2f}")


if __name__ == "__main__":
    main()
