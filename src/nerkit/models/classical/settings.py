"""The settings of the three classical models. configs/model/ explains each one."""

from typing import Literal, Self

from pydantic import (
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from nerkit.settings import Settings

Scheme = Literal["BIO", "BIOES", "BILOU", "BMES"]


class HMMSettings(Settings):
    name: Literal["hmm"] = "hmm"
    scheme: Scheme = "BIOES"
    constrained: bool = True
    smoothing: NonNegativeFloat = 0.3
    suffix_length: NonNegativeInt = 4
    unlabelled: str | None = None
    init: Literal["supervised", "dictionary", "random"] = "supervised"
    dictionary: str | None = None
    max_iterations: PositiveInt = 20

    @model_validator(mode="after")
    def _dictionary_is_used(self) -> Self:
        if self.dictionary and self.init != "dictionary":
            raise ValueError("model.dictionary is read only with model.init=dictionary: add that")
        return self


class LinearSettings(Settings):
    """What maximum entropy and the feature CRF share."""

    name: str
    scheme: Scheme = "BIOES"
    constrained: bool = True
    template: str | tuple[str, ...] | None = None
    extra_columns: bool = False
    cutoff: PositiveInt = 1
    all_tags_from: PositiveInt | None = None
    cost: PositiveFloat | None = 10.0
    l1: NonNegativeFloat = 0.0
    prune: NonNegativeFloat = 0.01
    optimizer: Literal["lbfgs", "scipy_lbfgs", "gradient_descent", "iis"] = "lbfgs"
    max_iterations: PositiveInt = 500
    tolerance: NonNegativeFloat = 3e-3

    @model_validator(mode="after")
    def _choices_agree(self) -> Self:
        if self.optimizer == "iis" and (self.l1 or self.cost is None):
            raise ValueError("model.optimizer=iis needs a model.cost and model.l1=0; or use lbfgs")
        if self.template is not None and self.extra_columns:
            raise ValueError("a template names its own columns: drop model.extra_columns")
        return self


class MaxentSettings(LinearSettings):
    name: Literal["maxent"] = "maxent"


class FeatureCRFSettings(LinearSettings):
    name: Literal["feature_crf"] = "feature_crf"
