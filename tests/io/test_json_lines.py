"""Nested objects, and rows with different fields."""

import io
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from snb import read_table
from tests.io.for_model import read_for_model


def as_lines(*records):
    return "".join(json.dumps(record) + "\n" for record in records)


def table(*records):
    return read_table(io.BytesIO(as_lines(*records).encode()))


def test_the_fields_of_an_object_stand_where_it_does():
    rows = [{"a": 1, "home": {"town": "x"}, "y": "u"}, {"a": 2, "home": {"town": "z"}, "y": "v"}]
    assert list(table(*rows)) == ["a", "home.town", "y"]


@given(st.lists(st.sets(st.sampled_from("abcdef")), min_size=2, max_size=6))
def test_a_field_that_is_last_in_every_row_is_the_last_column(fields):
    names = list(table(*({**dict.fromkeys(sorted(each), 1.5), "y": "u"} for each in fields)))
    assert sorted(names[:-1]) == sorted(set().union(*fields))
    assert names[-1] == "y"


def test_a_null_object_has_missing_fields(plain):
    read = table({"home": None, "y": "u"}, {"home": {"town": "x"}, "y": "v"})
    assert list(plain(read).items()) == [("home.town", [None, "x"]), ("y", ["u", "v"])]


def test_a_nested_field_does_not_replace_one_with_its_name(plain):
    read = table({"a": {"b": 1}, "a.b": -1}, {"a": {"b": 2}, "a.b": -2})
    assert plain(read) == {"a.b": [1, 2], "a.b.1": [-1, -2]}


@pytest.mark.parametrize(("home", "town"), [({"town": "x"}, "x"), (None, None)])
def test_one_nested_row_is_read_for_a_model(write, plain, home, town):
    path = write(as_lines({"client": {"age": 30, "home": home}}))
    read = read_for_model(path, {"client.age": None, "client.home.town": ("x", "z")})
    assert plain(read) == {"client.age": [30.0], "client.home.town": [town]}
