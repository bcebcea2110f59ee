"""Where the time and the cuts of a run went, as a table of plain text."""

from orgdt.runtime.work import Accounts


def statistics_table(accounts: Accounts) -> str:
    rows = [("Step", "Calls", "Seconds", "Work", "Found")]
    for name, one in sorted(accounts.items(), key=lambda item: -item[1].seconds):
        rows.append((name, f"{one.calls:,}", f"{one.seconds:.1f}", f"{one.work:.1f}", f"{one.found:,}"))
    width = max(len(row[0]) for row in rows)
    lines = [name.ljust(width) + "".join(figure.rjust(10) for figure in figures) for name, *figures in rows]
    return "\n".join([*lines, "Seconds are summed over the processes. Found counts cuts, passes or better designs."])
