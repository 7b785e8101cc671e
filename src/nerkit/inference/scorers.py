"""Which code brings each kind of saved model back to life."""

from importlib import import_module
from types import ModuleType

from nerkit import __version__
from nerkit.errors import NerkitError
from nerkit.inference.folder import SavedModel
from nerkit.models.base import Scorer

# Each module has `restore(state, tagset) -> Scorer`.
KINDS = {
    "bilstm": "nerkit.inference.forward",
    "transformer": "nerkit.models.neural.transformer",
    "hmm": "nerkit.models.classical.hmm_tagger",
    "maxent": "nerkit.models.classical.linear",
    "feature_crf": "nerkit.models.classical.linear",
}


def restore(saved: SavedModel) -> Scorer:
    kind = saved.state.kind
    if kind not in KINDS:
        raise NerkitError(f"nerkit {__version__} knows no model of kind {kind!r}. Upgrade nerkit.")
    if saved.graph is not None and kind != "bilstm":  # whose kernels are faster than its graph
        runtime = needed("nerkit.inference.runtime", "This model")
        return runtime.GraphScorer(saved.graph, saved.state, saved.tagset)
    return needed(KINDS[kind], "This model").restore(saved.state, saved.tagset)


def needed(module: str, by: str) -> ModuleType:
    """Import a module that an install made only for serving may lack the packages for."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        package = (error.name or module).partition(".")[0]
        raise NerkitError(f"{by} needs the package {package}. Install it with pip.") from error
