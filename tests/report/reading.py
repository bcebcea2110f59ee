"""Reads a report's files without a browser."""

import csv
import html
import re

from orgdt.report.writing import write_report


def words_of(path):
    page = path.read_text(encoding="utf-8")
    return " ".join(html.unescape(re.sub(r"<(script|style).*?</\1>|<[^>]*>", " ", page, flags=re.DOTALL)).split())


def words(subjects, folder, **options):
    write_report(subjects, folder / "page.html", **options)
    return words_of(folder / "page.html")


def rows_of(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))
