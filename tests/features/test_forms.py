import pytest

from nerkit.features.forms import FORMS, Forms


@pytest.mark.parametrize(
    ("token", "form", "expected"),
    [
        ("ＭcCoy-２1", "x", "ＭcCoy-２1"),
        ("ＭcCoy-２1", "folded", "McCoy-21"),
        ("ＭcCoy-２1", "lower", "mccoy-00"),
        ("ＭcCoy-２1", "shape", "XxXxx-00"),
        ("ＭcCoy-２1", "kind", "XxXx-0"),
        ("ＭcCoy-２1", "suffix4", "y-00"),
        ("Ångström", "prefix2", "ån"),
        ("Ångström", "shape", "Xxxxx"),
        ("of", "suffix9", "of"),
        ("二〇年のテスト。", "shape", "NNCHKKK。"),
        ("हिन्दी", "kind", "o"),
    ],
)
def test_forms_are_as_saved_models_expect(token, form, expected):
    assert Forms([token])[form] == [expected]


@pytest.mark.parametrize("form", [form for form in FORMS if form != "x"])
def test_full_width_and_half_width_share_every_form(form):
    wide, narrow = Forms(["ＧＤＰ１２％", "GDP12%"])[form]
    assert wide == narrow
