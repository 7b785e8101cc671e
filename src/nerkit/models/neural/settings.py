"""The shape of a network. configs/model/bilstm_crf.yaml explains each key."""

from typing import Annotated, Any, Literal

from pydantic import Field, NonNegativeInt, PositiveInt

from nerkit.settings import Settings

Rate = Annotated[float, Field(ge=0, lt=1)]
Names = str | tuple[str, ...] | None
_SOURCES = {"vectors", "static_vectors", "lexicon", "lexicon_corpus", "init_from"}


class BiLSTMSettings(Settings):
    name: Literal["bilstm_crf", "bilstm_softmax"] = "bilstm_crf"
    unit: Literal["auto", "word", "char"] = "auto"
    scheme: Literal["BIOES", "BIO"] = "BIOES"
    constrained: bool = True

    embedding_size: PositiveInt = 100
    min_count: PositiveInt = 1
    shape_size: NonNegativeInt = 12
    char_encoder: Literal["cnn", "lstm", "none"] = "cnn"
    char_embedding_size: PositiveInt = 32
    char_size: PositiveInt = 80
    char_width: PositiveInt = 4
    bigram_size: NonNegativeInt = 50
    bigram_min_count: PositiveInt = 2

    extra_columns: bool = False
    column_size: PositiveInt = 24
    vectors: str | None = None
    extra_vectors: NonNegativeInt = 100_000
    static_vectors: Names = None
    static_size: PositiveInt = 256
    tune_vectors: bool = False
    lexicon: Names = None
    lexicon_corpus: str | None = None
    lexicon_size: PositiveInt = 16
    init_from: str | None = None

    cell: Literal["lstm", "gru", "rnn"] = "lstm"
    hidden_size: PositiveInt = 128
    layers: PositiveInt = 1
    dropout: Rate = 0.5
    word_dropout: Annotated[float, Field(ge=0)] = 0.5
    mention_swap: Rate = 0.0

    @property
    def has_crf(self) -> bool:
        return self.name.endswith("_crf")

    def shape(self) -> dict[str, Any]:
        """What a saved model keeps: everything but where its inputs came from."""
        return self.model_dump(exclude=_SOURCES)
