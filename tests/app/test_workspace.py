"""Nothing outside the folder is read or written, and no file of the user's is replaced."""

import asyncio
import subprocess
import sys
import tomllib

import openpyxl
import pytest

from corrfit.app.starting import find_study, match_columns
from corrfit.app.study_file import StudyFile
from corrfit.app.uploads import receive_files
from corrfit.errors import CorrfitError
from corrfit.study.spec.editing import set_key

DATA = b"Q (L/s),h (m)\n1,2\n2,8\n3,18\n"


@pytest.fixture
def outside(folder):
    """Files beside the folder, and links to them from inside it."""
    (other := folder.with_name("lab-other")).mkdir()
    (other / "a.csv").write_bytes(DATA)
    (other / "s.toml").write_text("format = 1\n")
    (folder / "logs").mkdir()
    (folder / "logs/own.csv").write_bytes(DATA)
    (folder / "logs/link.csv").symlink_to(other / "a.csv")
    (folder / "door").symlink_to(other)
    (folder / "link.toml").symlink_to(other / "s.toml")
    return other


NAMES = [
    *("../lab-other/a.csv", "..\\lab-other\\a.csv", "../lab-other/*.nothing", "{outside}/a.csv"),
    *("door/a.csv", "door", "door/../lab-other/a.csv", "logs/link.csv", "logs", "logs/*.csv"),
    *("*/a.csv", "**/../lab-other/a.csv"),
]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("key", ["data.file", "tables.t.file"])
def test_a_study_cannot_read_outside_the_folder(workspace, folder, outside, name, key):
    text = f"format = 1\n{key} = '{name.format(outside=outside)}'\n"
    with pytest.raises(CorrfitError, match="outside the folder") as caught:
        workspace.load_study(folder / "s.toml", text)
    assert caught.value.place.line == 2


def test_a_saved_correlation_must_be_inside_too(workspace, folder, outside):
    with pytest.raises(CorrfitError, match="outside the folder"):
        workspace.load_study(folder / "s.toml", 'format = 1\ncorrelations.f = "door/f.json"')


@pytest.mark.parametrize("name", [n for n in NAMES if "\\" not in n] + ["link.toml", "door/s.toml"])
def test_nothing_outside_can_be_opened(workspace, folder, outside, name):
    before = sorted(folder.parent.rglob("*"))
    with pytest.raises(CorrfitError, match="outside the folder"):
        find_study(workspace, name.format(outside=outside))
    assert sorted(folder.parent.rglob("*")) == before


def test_links_that_lead_outside_are_not_listed(workspace, outside):
    assert workspace.list_contents() == ["logs/own.csv"]


def test_a_study_that_becomes_a_link_is_not_written_through(workspace, folder, outside):
    (path := folder / "s.toml").write_text("format = 1\n")
    file = StudyFile(workspace, path)
    path.unlink()
    path.symlink_to(outside / "s.toml")
    file.replace_text('format = 1\ntitle = "new"\n')
    assert (outside / "s.toml").read_text() == "format = 1\n"
    assert "outside the folder" in str(file.save_error)


def upload(workspace, files):
    async def send():
        index = "".join(f"{len(content)} {name}\n" for name, content in files.items())
        body = f"{index}\n".encode() + b"".join(files.values())
        for start in range(0, len(body), 7):
            yield body[start : start + 7]

    return workspace.name(asyncio.run(receive_files(workspace, send())))


def test_an_upload_never_replaces_a_file(workspace, folder):
    (folder / "a.csv").write_bytes(DATA)
    assert upload(workspace, {"a.csv": DATA}) == "a.csv"
    assert upload(workspace, {"a.csv": b"other"}) == "a-2.csv"
    assert {p.name: p.read_bytes() for p in folder.iterdir()} == {
        "a.csv": DATA,
        "a-2.csv": b"other",
    }


def test_several_files_and_folders_arrive_whole(workspace, folder):
    files = {"1.csv": DATA, "empty.csv": b"", "Ü 2.csv": b"\n\n" + DATA}
    assert upload(workspace, files) == upload(workspace, files) == "data"
    assert {p.name: p.read_bytes() for p in (folder / "data").iterdir()} == files
    assert upload(workspace, {"rig/a/1.csv": DATA, "rig/s.toml": b""}) == "rig/s.toml"


def test_a_first_study_is_written_once_and_replaces_nothing(workspace, folder):
    (folder / "a.csv").write_bytes(DATA)
    (folder / "a.toml").write_text("mine")
    assert find_study(workspace, "a.csv").path == find_study(workspace, "a.csv").path
    assert (folder / "a.toml").read_text() == "mine"
    keys = tomllib.loads((folder / "a-2.toml").read_text())
    assert keys["columns"] == {"Q": {"unit": "L/s"}, "h": {"unit": "m"}}


@pytest.mark.parametrize("name", ["logs", "logs/", "logs/*.csv"])
def test_a_folder_is_stacked(workspace, folder, name):
    (folder / "logs").mkdir()
    for file in ("a.csv", "b.csv"):
        (folder / "logs" / file).write_bytes(DATA)
    study = find_study(workspace, name).path
    assert (study, find_study(workspace, name).path) == (folder / "logs.toml", study)
    assert tomllib.loads(study.read_text())["data"]["file"] == "logs/*.csv"


def test_a_bundled_study_is_copied_once(workspace, folder):
    study = find_study(workspace, "pipe-bench").path
    study.write_text(text := study.read_text("utf-8") + "# mine\n", "utf-8")
    assert find_study(workspace, "pipe-bench").path.read_text("utf-8") == text
    assert workspace.load_study(study, text).spec.fits


def test_choosing_another_sheet_declares_its_columns(workspace, folder):
    book = openpyxl.Workbook()
    for sheet, headers in (
        (book.active, ["Q (L/s)", "h (m)", "n"]),
        (book.create_sheet("B"), ["Q (L/s)", "P (W)", "T (K)"]),
    ):
        for row in (headers, [1, 2, 3], [2, 8, 4]):
            sheet.append(row)
    book.save(folder / "a.xlsx")
    study = find_study(workspace, "a.xlsx").path
    text = match_columns(workspace, study, set_key(study.read_text(), ("data", "sheet"), "Sheet"))
    text = set_key(text, ("columns", "Q", "uncertainty"), "2 %")
    text = match_columns(workspace, study, set_key(text, ("data", "sheet"), "B"))
    assert tomllib.loads(text)["columns"] == {
        "Q": {"unit": "L/s", "uncertainty": "2 %"},
        "P": {"unit": "W"},
        "T": {"unit": "K"},
    }


def test_the_session_needs_no_nicegui():
    program = "import sys, corrfit.app.session; sys.exit('nicegui' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
