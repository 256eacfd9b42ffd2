import argparse

from snb._cli.table_options import add_table_options, table_options


def options(line):
    parser = argparse.ArgumentParser()
    add_table_options(parser)
    return table_options(parser.parse_args(line.split()))


def test_no_flags_leave_all_to_inference():
    assert options("") == {}


def test_the_date_format(read):
    assert read("x\n01/02/2024\n", **options("--date-format %d/%m/%Y"))["x"][0].month == 2


def test_every_flag_reaches_the_reader(read):
    given = options(
        "--categorical V1,V2 --numeric V3 --sep tab --decimal , --encoding cp1250 --skip 1 --no-header "
        "--no-row-names --na x --na -9 --no-default-na --name first"
    )
    content = "a\tb\tc\td\n1\tŁ\t01\t1,234\nx\tNA\t02\t-9\n".encode("cp1250")
    assert read(content, **given) == {"V1": ["1", None], "V2": ["Ł", "NA"], "V3": [1, 2], "V4": [1.234, None]}
