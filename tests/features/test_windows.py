from itertools import chain, count, islice

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from nerkit.features.encoded import Ragged
from nerkit.features.windows import Framing

OPEN, CLOSE, PAD, BLANK = 1, 2, 3, 4


def ragged(rows):
    return Ragged(np.array(list(chain(*rows))), np.cumsum([0, *map(len, rows)]))


def windows(framing, sentences):
    """`sentences` holds the piece ids of each token, and every token is a type of its own."""
    numbers = count()
    types = [[next(numbers) for _ in sentence] for sentence in sentences]
    return framing.windows(ragged(list(chain(*sentences))), ragged(types))


def test_a_sentence_within_the_limit_is_one_window():
    found = windows(Framing([OPEN], [CLOSE], PAD, 6), [[[10, 11], [12], [13]], [[14]]])
    assert found.ids.tolist() == [[1, 10, 11, 12, 13, 2], [1, 14, 2, 3, 3, 3]]
    assert found.mask.tolist() == [[1] * 6, [1, 1, 1, 0, 0, 0]]
    assert found.cells.tolist() == [1, 3, 4, 7]


@given(
    st.lists(st.lists(st.integers(1, 12), min_size=1, max_size=30), min_size=1, max_size=4),
    st.integers(1, 20),
    st.sampled_from([([OPEN], [CLOSE]), ([], [CLOSE, OPEN]), ([], [])]),
)
def test_every_token_is_read_in_place_with_context_from_its_own_sentence(counts, room, specials):
    (opening, closing), ids = specials, count(10)
    sentences = [[list(islice(ids, n)) for n in sentence] for sentence in counts]
    framing = Framing(opening, closing, PAD, room + len(opening) + len(closing))
    found = windows(framing, sentences)
    width = found.ids.shape[1]
    assert width <= framing.width
    cells = iter(found.cells)
    for sentence in sentences:
        first, last = sentence[0][0], sentence[-1][-1]
        for piece, *_ in sentence:
            row, column = divmod(next(cells), width)
            assert found.ids[row, column] == piece
            start = found.ids[row, len(opening)]
            body = list(range(start, start + min(room, last - first + 1)))
            assert found.ids[row][found.mask[row] == 1].tolist() == opening + body + closing
            assert first <= body[0] <= max(first, piece - room // 4)
            assert last >= body[-1] >= min(last, piece + room // 4)
    assert set(found.ids[found.mask == 0]) <= {PAD}


def test_a_bare_blank_never_stands_for_a_word():
    found = windows(Framing([], [], PAD, 9, BLANK), [[[BLANK, 10], [11], [BLANK]]])
    assert found.ids.tolist() == [[BLANK, 10, 11, BLANK]]
    assert found.cells.tolist() == [1, 2, 3]


def test_characters_get_no_blanks_between_them():
    framing = Framing([], [], PAD, 9, BLANK, spaced=False)
    found = windows(framing, [[[BLANK, 10], [BLANK, 11, 12]], [[BLANK], [BLANK, 13]]])
    assert found.ids.tolist() == [[10, 11, 12], [BLANK, 13, PAD]]
    assert found.cells.tolist() == [0, 1, 3, 4]
