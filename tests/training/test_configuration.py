import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nerkit.training.configuration import choices, compose, quote, settings_of
from nerkit.training.settings import RunSettings

GROUPS = ("model", "data", "trainer", "logger", "experiment")


def given_words(*words):
    return settings_of(compose(quote(words)))


@pytest.mark.parametrize("word", [f"{g}={name}" for g in GROUPS for name in choices(g)])
def test_every_config_that_ships_is_valid(word):
    assert isinstance(given_words(word), RunSettings)


@pytest.mark.parametrize("name", choices("model"))
def test_the_yaml_files_list_every_setting_with_its_python_default(name):
    config = compose([f"model={name}"])
    composed = settings_of(config)
    assert composed == RunSettings(model={"name": name})
    for group in ("model", "data", "trainer"):
        assert set(config[group]) == set(type(getattr(composed, group)).model_fields)


@settings(max_examples=15)
@given(st.text("数据é ()[]{},='\"\\:#*-1.", min_size=1, max_size=8))
def test_a_path_arrives_as_typed(name):
    path = f"d/{name}"
    composed = given_words(f"data.train={path}", f"output_dir={path}")
    assert composed.data.train == composed.output_dir == path


@pytest.mark.parametrize("name", ["[final]", "007", "null", "a,b", "${x}", "'q'"])
def test_a_file_that_exists_is_never_taken_for_syntax(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).touch()
    assert given_words(f"data.train={name}").data.train == name


def test_a_list_of_files_needs_no_quotes():
    assert given_words("data.train=[甲.txt, b (1).txt]").data.train == ("甲.txt", "b (1).txt")


def test_a_users_own_experiment_is_found(tmp_path, cli):
    (tmp_path / "experiment").mkdir()
    (tmp_path / "experiment/mine.yaml").write_text("# @package _global_\nmodel: {layers: 3}\n")
    assert "layers: 3" in cli("train", "--config-dir", tmp_path, "experiment=mine", "--show")[1]


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("trainer.max_epoch=3", "Did you mean trainer.max_epochs?"),
        ("max_epochs=3", "Did you mean trainer.max_epochs?"),
        ("model=bilstm_cfr", "Did you mean bilstm_crf?"),
        ("experiment=conl2003", "Did you mean conll2003?"),
        ("modle=hmm", "Did you mean model?"),
        ("+model.depth=2", "no setting model.depth"),
        ("model.dropout=1.5", "model.dropout=1.5 is impossible"),
        ("trainer.max_epochs=0", "trainer.max_epochs=0 is impossible"),
        ("model.cell=lsmt", "'lstm', 'gru' or 'rnn'"),
        ("seed=1,2", "Add -m"),
        ("bilstm_crf", "key=value"),
        ("data.train=no such 文件.txt", "no such 文件.txt: no such file"),
        ("data.test=x.txt", "add data.train"),
        ("model.vectors=none.vec", "none.vec: no such file"),
    ],
)
def test_a_mistake_is_one_message_and_leaves_no_run(cli, tmp_path, word, message):
    status, out, err = cli("train", word, f"output_dir={tmp_path / 'run'}")
    assert (status, out) == (1, "")
    assert message in err.splitlines()[-1]
    assert not (tmp_path / "run" / "config.yaml").exists()
