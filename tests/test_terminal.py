"""Tables in the terminal."""

from orgdt.cli.terminal import new_console, new_table


def test_a_table_that_is_too_wide_keeps_its_figures_whole(capsys):
    headers = "Budget", "MWh a year", "Dollars a year", "Of that, repairs", "Last dollar", "Present value"
    figures = "$500,000,000", "4,577.5", "$160,561,172", "$349,000", "$0.219", "$1,992,410,200", "$1,493,334,137"
    table = new_table(*headers, "Net benefit", "Benefit/cost", "", text_columns=0)
    table.add_row(*figures, "3.99", "best so far")
    new_console().print(table)
    printed = capsys.readouterr().out
    assert {*figures, "Benefit/cost", "far"} <= set(printed.split()) and max(map(len, printed.splitlines())) <= 120
