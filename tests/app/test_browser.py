"""The workbench in Chromium. Each step waits for its result, and never for a fixed time."""

import json
import re
import tomllib
from string import ascii_lowercase

import numpy as np
import pytest

expect = pytest.importorskip("playwright.sync_api").expect

DROP = """([name, content]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([content], name));
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""
STUDY = """\
# My notes
format = 1
data.file = "runs.csv"
columns = { V = "m/s", dP = "Pa", rig = { type = "label" } }

[fits.main]
response = "dP"
predictors = ["V"]
"""


def make_runs(rigs="abcdef", spread=0.0):
    generator = np.random.default_rng(1)
    rig, speed = np.repeat(list(rigs), 8), generator.uniform(1, 10, 8 * len(rigs)).round(2)
    errors = np.repeat(generator.normal(0, spread, len(rigs)), 8) + generator.normal(
        0, 0.01, len(rig)
    )
    return rig, speed, (40 * speed**1.75 * np.exp(errors)).round(2)


def write_csv(rig, speed, drop):
    lines = (f"{r},{v},{p}\n" for r, v, p in zip(rig, speed, drop, strict=True))
    return "rig,V (m/s),dP (Pa)\n" + "".join(lines)


def wait_for(page, path, words):
    """Wait until a saved file has these words, and its results are on the page."""
    for _ in range(1800):
        if path.exists() and words in path.read_text("utf-8"):
            break
        page.wait_for_timeout(100)
    else:
        pytest.fail(f"{words} is not in {path.read_text('utf-8')}")
    expect(page.locator(".workbench")).to_have_attribute("aria-busy", "false")


def choose(page, label, option):
    page.get_by_label(label, exact=True).click()
    page.get_by_role("option", name=option, exact=True).click()


def go_to(page, tab):
    page.locator("nav").get_by_role("button", name=tab).click()


def test_from_a_dropped_file_to_a_report_without_typing_toml(start_server, visit, folder, cli):
    rig, speed, drop = make_runs()
    worst = int(speed.argmax())
    drop[worst] *= 2
    content, study = write_csv(rig, speed, drop), folder / "runs.toml"
    page = visit(start_server(folder))

    page.evaluate(DROP, ["runs.csv", content])
    expect(page.get_by_text("header on line 1, 48 rows")).to_be_visible()
    page.get_by_label("Random uncertainty of dP").fill("1 %")
    wait_for(page, study, 'uncertainty = "1 %"')
    page.get_by_role("button", name="Next: fit a law").click()
    for noun, name, value in (("constant", "L", "2 m"), ("formula", "J", "dP / L")):
        page.get_by_label(f"Name of a new {noun}").fill(name)
        page.get_by_label(f"New {noun}", exact=True).fill(value)
        page.keyboard.press("Enter")
        expect(page.get_by_label(f"Definition of {name}")).to_have_value(value)
    choose(page, "Response", "J")
    choose(page, "Depends on", "V")
    page.keyboard.press("Escape")

    # The finding lights up its point. The keyboard finds the same point, and excludes it.
    page.get_by_role("note").filter(has_text="Influential row").focus()
    expect(page.locator(".plot .lit")).to_have_count(2)
    page.locator(".plot").first.press("End")
    expect(page.get_by_role("tooltip")).to_contain_text(f"line {worst + 2} of runs.csv")
    page.keyboard.press("Enter")
    page.get_by_label("Reason").fill("Air in the manometer")
    page.keyboard.press("Enter")
    kept = np.arange(48) != worst
    exponent, intercept = np.polyfit(np.log(speed[kept]), np.log(drop[kept] / 2), 1)
    law = page.locator(".results .law")
    expect(law).to_contain_text(f"{exponent:.3f}")
    page.locator(".plot").first.press("Control+z")
    expect(law).not_to_contain_text(f"{exponent:.3f}")
    page.get_by_role("button", name="Redo").click()
    expect(law).to_contain_text(f"{exponent:.3f}")

    expect(page.get_by_label("Name of a new formula")).to_have_value("")
    expect(page.get_by_label("New formula", exact=True)).to_have_value("")

    # The saved study gives the same numbers in the terminal.
    fit = json.loads(cli("fit", study, "--json").stdout)["fits"]["main"]
    assert fit["exponents"]["V"]["value"] == pytest.approx(exponent)
    shown = page.get_by_role("row").filter(has_text="exponent of").inner_text()
    numbers = [float(word) for word in re.findall(r"\d\.\d+", shown)]
    expected = [fit["exponents"]["V"][key] for key in ("value", "low", "high", "stderr")]
    assert numbers == pytest.approx(expected, abs=5e-4)

    go_to(page, "Use")
    page.get_by_label("V (m/s)").fill("18 km/h")
    expect(page.locator(".answer")).to_contain_text(f"J = {np.exp(intercept) * 5**exponent:.4g}")
    expect(page.locator(".printed.code")).to_contain_text(f"^{exponent:.8f}"[:-2])

    page.get_by_role("button", name="Download report").click()
    with page.expect_download() as download:
        page.get_by_text("Web page (HTML)").click()
    report = download.value.path().read_text("utf-8")
    assert f"{exponent:.3f}" in report and "Air in the manometer" in report
    assert (folder / "runs.csv").read_text() == content
    assert sorted(path.name for path in folder.iterdir()) == ["runs.csv", "runs.toml"]


def test_text_errors_remedies_another_editor_and_a_crash(start_server, visit, folder):
    (folder / "runs.csv").write_text(write_csv(*make_runs(spread=0.2)))
    (study := folder / "s.toml").write_text(STUDY)
    server = start_server(folder, "s.toml")
    page = visit(server)

    page.get_by_role("button", name='Set cluster = "rig"').press("Enter")
    expect(page.get_by_text("Clustered rows.")).to_have_count(0)
    assert study.read_text() == STUDY + 'cluster = "rig"\n'

    study.write_text(text := STUDY.replace('["V"]', '["V^2"]'))
    expect(page.get_by_text("changed in another program")).to_be_visible()
    expect(page.locator(".q-chip").filter(has_text="V^2")).to_be_visible()

    page.locator(".cm-content").press("Control+End")
    page.keyboard.type("levl = 0.9")
    expect(page.get_by_role("alert").first).to_contain_text('Did you mean "level"?')
    expect(page.locator(".error-line")).to_have_text("levl = 0.9")
    wait_for(page, folder / ".s.toml.draft", "levl = 0.9")
    server.kill()
    page.close()
    assert study.read_text() == text

    page = visit(start_server(folder, "s.toml"))
    expect(page.locator(".error-line")).to_have_text("levl = 0.9")


def test_pasted_labels_stay_text_and_a_search_can_be_stopped(start_server, visit, folder):
    markup = "<img src=x onerror=window.ran=1>${window.ran=1}`</script>"
    cells = (
        write_csv(*make_runs([markup, "b", "c"])).replace(",", "\t").replace("rig", "<b>rig</b>")
    )
    server, study = start_server(folder), folder / "pasted.toml"
    page = visit(server)
    page.get_by_role("button", name="Paste cells").click()
    page.get_by_label("Cells").fill(cells)
    page.get_by_role("button", name="Use these cells").click()
    expect(page.get_by_role("cell", name=markup).first).to_be_visible()
    expect(page.get_by_text("<b>rig</b>", exact=True)).to_be_visible()

    label = next(iter(tomllib.loads(study.read_text())["columns"]))
    fit = f'[fits."{markup}"]\nresponse = "dP"\npredictors = ["V"]\nnotes = "{markup}"\n'
    study.write_text(f'{study.read_text()}{fit}by = "{label}"\n{fit.replace(markup, "plain")}')
    expect(page.get_by_text("changed in another program")).to_be_visible()
    page.reload()
    page.wait_for_function("window.did_handshake")
    expect(page.locator(".results .law")).to_contain_text(markup)
    page.locator(".plot").first.press("Home")
    expect(page.get_by_role("tooltip")).to_be_visible()
    assert page.evaluate("[window.ran, document.querySelector('img[src=x]')]") == [None, None]

    choose(page, "Fit", "plain")
    expect(page.locator(".results .law")).not_to_contain_text(markup)
    go_to(page, "Search")
    page.get_by_role("button", name="Start the search").click()
    page.get_by_role("button", name="Stop").click()
    page.get_by_role("button", name="Add as a fit").first.click()
    wait_for(page, study, "searched = true")


def test_the_fit_page_shows_what_shapes_the_law(start_server, visit, folder):
    (folder / "runs.csv").write_text(write_csv(*make_runs(ascii_lowercase)))
    (study := folder / "s.toml").write_text(STUDY.replace('["V"]', "[]"))
    page = visit(start_server(folder, "s.toml"))
    reminder = page.get_by_text("This law is a constant")
    expect(reminder).to_be_visible()

    # The keyboard passes through the text of the study, and does not change it.
    editor = page.locator(".cm-content")
    for key in ("Tab", "Shift+Tab"):
        editor.press(key)
        expect(editor).not_to_be_focused()
    assert editor.locator(".cm-line").first.text_content() == "# My notes"

    text = STUDY.replace('predictors = ["V"]', 'depends_on = ["V", "rho", "mu", "D"]')
    constants = '[constants]\nrho = "998 kg/m3"\nmu = "1 mPa.s"\nD = "1 cm"\n'
    study.write_text(f'{text}where = "V > 2 [m/s]"\n{constants}')
    expect(page.get_by_text("Reynolds number")).to_be_in_viewport()
    expect(page.get_by_text("In use: where")).to_be_visible()
    expect(reminder).to_be_hidden()

    study.write_text(STUDY + 'by = "rig"\n')
    expect(page.get_by_text("The 26 correlations")).to_be_visible()
    expect(page.locator(".plot").first).to_be_in_viewport()


def test_a_law_is_copied_and_typed_values_stay_with_their_study(start_server, visit, folder):
    (folder / "runs.csv").write_text(write_csv(*make_runs()))
    for name in ("s.toml", "other.toml"):
        (folder / name).write_text(STUDY)
    page = visit(start_server(folder, "s.toml"))
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    go_to(page, "Use")

    def copy(label):
        page.get_by_role("button", name=label, exact=True).click()
        expect(page.get_by_text("Copied.")).to_be_visible()
        expect(page.get_by_text("Copied.")).to_have_count(0)
        return page.evaluate("navigator.clipboard.readText()")

    assert re.fullmatch(r"=.*A2.*", copy("Copy the formula"))
    choose(page, "Language", "Python")
    assert copy("Copy") == page.locator(".printed.code").text_content()

    page.get_by_label("V (m/s)").fill("1,5")
    expect(page.locator(".answer.problem")).to_contain_text("has a comma")
    go_to(page, "Open")
    page.get_by_role("button", name="other.toml").click()
    expect(page.locator(".results .law")).to_be_visible()
    go_to(page, "Use")
    expect(page.locator(".answer:not(.problem)")).to_contain_text("dP =")
