import pytest

from nerkit.corpus.sentence import Sentence
from nerkit.errors import NerkitError
from nerkit.features.templates import built_in, parse

SENTENCE = Sentence(("Ice", "melts", "fast"), columns=(("NN", "VBZ", "RB"),))


@pytest.mark.parametrize(
    ("line", "position", "expected"),
    [
        ("U01:%x[0,0]", 1, "U01:melts"),
        ("U:%x[-1,0]/%x[1,1]!", 1, "U:Ice/RB!"),
        ("U:%x[-1,0] %x[-3,1]", 0, "U:_B-1 _B-3"),
        ("U:%x[1,0] %x[+2,0]", 2, "U:_B+1 _B+2"),
        ("B7:%x[0,1]", 2, "B7:RB"),
        ("U:%suffix2[0,0]", 1, "U:ts"),
        ("B", 1, "B"),
    ],
)
def test_a_line_expands_as_in_crfpp(line, position, expected):
    (template,) = parse(["# comment", "", line + "\r"], "t", columns=2)
    assert template.expand(SENTENCE, position) == expected
    assert template.on_edges == line.startswith("B")
    assert parse([str(template)], "t") == [template]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("X00:%x[0,0]", "Start it with U"),
        ("U00:%x[0]", "not a macro"),
        ("U00:%x[0,0", "not a macro"),
        ("U00:%x[a,0]", "not a macro"),
        ("U00:%x[0,-1]", "not a macro"),
        ("U00:%y[0,0]", "not a macro"),
        ("U00:%x[0,0]%", "not a macro"),
        ("U00:%x[0,2]", "has columns 0 to 1"),
        ("U00:%x[999,0]", "too far"),
    ],
)
def test_a_bad_line_is_a_located_error(line, cause):
    with pytest.raises(NerkitError, match=rf"^my\.template:3: .*{cause}"):
        parse(["# comment", "B", line], "my.template", columns=2)


def test_a_file_of_comments_is_an_error():
    with pytest.raises(NerkitError, match="t: no templates"):
        parse(["# nothing"], "t")


@pytest.mark.parametrize("unit", ["word", "char"])
def test_built_in_features_read_other_columns_only_when_asked(unit):
    def columns(templates):
        return {macro.column for template in templates for macro in template.macros}

    assert columns(built_in(unit)) == {0}
    assert columns(built_in(unit, 3)) == {0, 1, 2}
