"""The manual's examples run, its links lead somewhere, and the public names load."""

import re
import shlex

import pytest

import orgdt
import orgdt.conic
from orgdt.cli.main import _parser, main
from orgdt.exporting.tables import TABLES
from tests.support import INSTANCES, ROOT

PAGES = [ROOT / "README.md", INSTANCES / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RUNNABLE = (
    "hurricanes",
    "floods",
    "storms",
    "maps-and-cold",
    "solving",
    "budgets",
    "evaluate",
    "sweep",
    "report",
    "exporting",
    "api",
)
SHORTCUTS = {"scenarios": ["--count", "5"], "report": ["--time-limit", "0"]}  # added to the commands, to save time


@pytest.mark.parametrize("page", RUNNABLE)
def test_the_examples_run_with_no_clone(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8")
    for language, code in re.findall(r"```(sh|python)\n(.*?)```", text, re.S):
        if language == "python":
            exec(code, {})
            continue
        for command in code.splitlines():
            program, *arguments = shlex.split(command)
            assert program == "orgdt" and main(arguments + SHORTCUTS.get(arguments[0], [])) == 0, command
    assert len(list(tmp_path.iterdir())) > 1  # each page writes something


def test_every_command_has_options_that_exist():
    """This covers the examples that are too slow to run, or that need a download."""
    text = "\n".join(page.read_text(encoding="utf-8") for page in PAGES).replace("\\\n", " ")
    commands, parser = re.findall(r"^(?: {4})?orgdt (.* --.*)$", text, re.M), _parser()
    assert commands
    for command in commands:
        if "`" not in command:  # that is a sentence
            parser.parse_args(shlex.split(command, comments=True))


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


def test_the_readme_lists_every_page():
    index = (ROOT / "README.md").read_text(encoding="utf-8").partition("## The manual")[2]
    assert [page.name for page in (ROOT / "docs").glob("*.md") if f"(docs/{page.name})" not in index] == []


@pytest.mark.parametrize(
    ("page", "names"), [("api.md", [*orgdt.__all__, *orgdt.conic.__all__]), ("exporting.md", list(TABLES))]
)
def test_a_page_names_all_that_it_covers(page, names):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    assert [name for name in names if not re.search(rf"`{name}[`(]", text)] == []
