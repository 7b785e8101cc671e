"""Which code brings each kind of saved model back to life."""

from importlib import import_module

from nerkit import __version__
from nerkit.errors import NerkitError
from nerkit.inference.folder import SavedModel
from nerkit.models.base import Scorer

# Each module has `restore(state, tagset) -> Scorer`.
KINDS = {
    "bilstm": "nerkit.models.neural.scorer",
    "hmm": "nerkit.models.classical.hmm_tagger",
    "maxent": "nerkit.models.classical.linear",
    "feature_crf": "nerkit.models.classical.linear",
}


def restore(saved: SavedModel) -> Scorer:
    kind = saved.state.kind
    if kind not in KINDS:
        raise NerkitError(f"nerkit {__version__} knows no model of kind {kind!r}. Upgrade nerkit.")
    return import_module(KINDS[kind]).restore(saved.state, saved.tagset)
