"""The manual's examples run, its links lead somewhere, and the public names load."""

import re
import shlex
import shutil

import pytest

import orgdt
from orgdt.cli.main import main
from tests.support import INSTANCES, ROOT

PAGES = [ROOT / "README.md", INSTANCES / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", ["solving.md", "api.md", "sweep.md", "report.md"])
def test_the_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(INSTANCES, tmp_path / "instances")
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```(sh|python)\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.S)
    for language, code in examples:
        if language == "python":
            exec(code, {})
        else:
            assert all(main(shlex.split(command)[1:]) == 0 for command in code.splitlines())
    assert len(list(tmp_path.iterdir())) > 1  # each page writes something


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_every_public_name_loads():
    assert all(hasattr(orgdt, name) for name in orgdt.__all__)
    assert not hasattr(orgdt, "no_such_name")
