from datetime import datetime

import pytest

from snb._io import read_table

HEAD = r"""% a comment
@RELATION 'the loans'

@attribute 'net size' REAL
@attribute place {z, 'a, b', "it\'s", NA, '?'}
@attribute owner numeric
@attribute note string
@data
"""


def test_dense(write, plain):
    rows = (
        "1.5, 'a, b', TRUE, 'x\\ny' % why\n% none\n?,NA,FALSE,?\n2,'?',?,01\n3,?,TRUE,a\n4,'it\\'s',TRUE,a\n"
    )
    frame = read_table(write(HEAD + rows))
    assert list(frame["place"].cat.categories) == ["z", "a, b", "it's", "NA", "?"]
    assert plain(frame) == {
        "net size": [1.5, None, 2, 3, 4],
        "place": ["a, b", "NA", "?", None, "it's"],
        "owner": [True, False, None, True, True],
        "note": ["x\ny", None, "01", "a", "a"],
    }


def test_sparse(read):
    assert read(HEAD + "{0 2.5, 3 a}\n{1 'a, b', 2 1, 3 b}\n") == {
        "net size": [2.5, 0],
        "place": ["z", "a, b"],
        "owner": [0, 1],
        "note": ["a", "b"],
    }


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEAD, "no data rows"),
        (HEAD + "1,z,1\n", "line 9 has 3 values for 4"),
        (HEAD + "1,'z,1,a\n", "line 9 has a quote"),
        (HEAD + "1,y,1,a\n", r"'place' has 'y' in row 1 \(line 9\)"),
        (HEAD + "big,z,1,a\n", "'net size' is numeric but has 'big'"),
        (HEAD + "{9 1}\n", "line 9 is not a sparse row"),
        (HEAD.replace("string", "relational"), "line 7 .* not supported"),
    ],
)
def test_errors_name_the_line(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("declared", "cell"),
    [
        ("", "2024-02-01T08:30:00"),
        ('"yyyy-MM-dd HH:mm"', "'2024-02-01 08:30'"),
        ("'dd/MM/yyyy HH:mm'", "'01/02/2024 08:30'"),
    ],
)
def test_dates_follow_their_declared_format(read, declared, cell):
    content = f"@relation r\n@attribute day date {declared}\n@data\n{cell}\n?\n"
    assert read(content) == {"day": [datetime(2024, 2, 1, 8, 30), None]}
