import pytest

from nerkit.atomic import staged


def fill(folder, text):
    folder.mkdir()
    (folder / "file").write_text(text)


@pytest.mark.parametrize("fails", [False, True])
def test_a_folder_is_replaced_whole_or_not_at_all(tmp_path, fails):
    fill(tmp_path / "model", "old")
    try:
        with staged(tmp_path / "model") as draft:
            fill(draft, "new")
            if fails:
                raise OSError
    except OSError:
        pass
    assert (tmp_path / "model/file").read_text() == ("old" if fails else "new")
    assert [path.name for path in tmp_path.iterdir()] == ["model"]
