"""The shape of a network. configs/model/ explains each key."""

from typing import Annotated, Any, Literal

from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt, model_validator

from nerkit.settings import Settings

Rate = Annotated[float, Field(ge=0, lt=1)]
Names = str | tuple[str, ...] | None
_SOURCES = {"vectors", "static_vectors", "lexicon", "lexicon_corpus", "init_from", "encoder"}


class NetworkSettings(Settings):
    name: str
    unit: Literal["auto", "word", "char"] = "auto"
    scheme: Literal["BIOES", "BIO"] = "BIOES"
    constrained: bool = True
    init_from: str | None = None

    cell: Literal["lstm", "gru", "rnn"] = "lstm"
    hidden_size: PositiveInt
    layers: NonNegativeInt
    dropout: Rate
    mention_swap: Rate

    @property
    def has_crf(self) -> bool:
        return self.name.endswith("_crf")

    def shape(self) -> dict[str, Any]:
        """What a saved model keeps: everything but where its inputs came from."""
        return self.model_dump(exclude=_SOURCES)


class BiLSTMSettings(NetworkSettings):
    name: Literal["bilstm_crf", "bilstm_softmax"] = "bilstm_crf"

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

    hidden_size: PositiveInt = 128
    layers: PositiveInt = 1
    dropout: Rate = 0.5
    word_dropout: Annotated[float, Field(ge=0)] = 2.0
    mention_swap: Rate = 0.5


class TransformerSettings(NetworkSettings):
    name: Literal["transformer_crf", "transformer_bilstm_crf"] = "transformer_crf"

    encoder: str = "google-bert/bert-base-multilingual-cased"
    encoder_learning_rate: PositiveFloat = 5e-5
    frozen_layers: NonNegativeInt | Literal["all"] = 0
    window: PositiveInt | None = None

    hidden_size: PositiveInt = 128
    layers: NonNegativeInt = 0
    dropout: Rate = 0.1
    mention_swap: Rate = 0.0

    @model_validator(mode="before")
    @classmethod
    def _layers_follow_the_name(cls, given: dict[str, Any]) -> dict[str, Any]:
        return {"layers": int(given.get("name") == "transformer_bilstm_crf"), **given}
