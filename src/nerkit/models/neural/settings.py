"""The shape of a network. configs/model/bilstm_crf.yaml explains each key."""

from typing import Annotated, Literal

from pydantic import Field, NonNegativeInt, PositiveInt

from nerkit.settings import Settings

Rate = Annotated[float, Field(ge=0, lt=1)]


class BiLSTMSettings(Settings):
    name: Literal["bilstm_crf", "bilstm_softmax"] = "bilstm_crf"
    unit: Literal["auto", "word", "char"] = "auto"
    scheme: Literal["BIOES", "BIO"] = "BIOES"
    constrained: bool = True

    embedding_size: PositiveInt = 100
    min_count: PositiveInt = 1
    shape_size: NonNegativeInt = 12
    char_encoder: Literal["cnn", "none"] = "cnn"
    char_embedding_size: PositiveInt = 32
    char_size: PositiveInt = 80
    char_width: PositiveInt = 4
    bigram_size: NonNegativeInt = 50
    bigram_min_count: PositiveInt = 2

    cell: Literal["lstm", "gru", "rnn"] = "lstm"
    hidden_size: PositiveInt = 128
    layers: PositiveInt = 1
    dropout: Rate = 0.5
    word_dropout: Annotated[float, Field(ge=0)] = 0.5

    @property
    def has_crf(self) -> bool:
        return self.name.endswith("_crf")

    def table_widths(self) -> dict[str, int]:
        """The embedding tables that the network has, once `unit` is settled."""
        words = self.unit == "word"
        widths = {
            "words": self.embedding_size,
            "shapes": self.shape_size,
            "chars": self.char_embedding_size if words and self.char_encoder != "none" else 0,
            "bigrams": 0 if words else self.bigram_size,
        }
        return {name: width for name, width in widths.items() if width}
