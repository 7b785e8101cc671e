"""The folder that a run leaves behind: claiming it, and checking that a resumed run is the same."""

import json
import platform
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import PackageNotFoundError, version
from itertools import count
from pathlib import Path
from typing import Any

import yaml
from filelock import FileLock, Timeout

from nerkit.atomic import write_text
from nerkit.errors import NerkitError, located
from nerkit.training.settings import RunSettings

RUNS = Path("runs")
CONFIG, RECORD, LOG = "config.yaml", "run.json", "log.csv"
MODEL, METRICS, REPORT, CHECKPOINTS = "model", "metrics.json", "report.html", "checkpoints"
_OUTPUTS = (CONFIG, RECORD, LOG, MODEL, METRICS, REPORT, CHECKPOINTS)
_PACKAGES = ("nerkit", "torch", "pytorch-lightning", "numpy", "numba", "hydra-core", "seqeval")
# Where and for how long a run goes on may change when it is resumed; what it learns from may not.
_FREE = {"max_epochs", "patience", "accelerator", "devices", "num_nodes", "precision", "threads"}


def refuse_if_taken(settings: RunSettings) -> None:
    if settings.output_dir is None:
        return
    folder = Path(settings.output_dir).expanduser()
    if folder.exists() and not folder.is_dir():
        raise located(folder, None, "a file, where output_dir must be a folder. Choose another.")
    found = [name for name in _OUTPUTS if (folder / name).exists()]
    if found and not (settings.resume and RECORD in found):
        holds = "a run" if RECORD in found else found[0]
        remedy = ", or add resume=true to go on with it" if RECORD in found else ""
        raise located(
            folder,
            None,
            f"already holds {holds}, which will not be overwritten. "
            f"Choose another output_dir{remedy}.",
        )


@contextmanager
def claimed(settings: RunSettings, checksums: Mapping[str, str]) -> Iterator[Path]:
    """The run's folder, with its record and config written, and locked against other runs."""
    identity = _identity(settings, checksums)
    folder = _choose(settings, identity)
    settings = settings.model_copy(update={"output_dir": str(folder)})
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / ".lock")  # the system frees it however the process ends
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise located(
            folder, None, "another run is using it. Wait, or choose another output_dir."
        ) from None
    try:
        refuse_if_taken(settings)
        if changes := _changes(folder, identity):
            raise NerkitError(
                f"{folder}: cannot resume, because {'; '.join(changes)}. "
                "Undo that, or start a new run in another output_dir."
            )
        for pattern in (".*.partial", ".*.old", f"{CHECKPOINTS}/.*.partial"):  # a killed run's
            for draft in folder.glob(pattern):
                shutil.rmtree(draft) if draft.is_dir() else draft.unlink()
        record = {"seed": settings.seed, "data_sha256": checksums, "versions": _versions()}
        write_text(folder / RECORD, json.dumps(record | {"identity": identity}, indent=2) + "\n")
        write_text(folder / CONFIG, as_yaml(settings))
        yield folder
    finally:
        lock.release()


def as_yaml(settings: RunSettings) -> str:
    return yaml.safe_dump(settings.model_dump(mode="json"), sort_keys=False, allow_unicode=True)


def _choose(settings: RunSettings, identity: dict[str, Any]) -> Path:
    if settings.output_dir is not None:
        return Path(settings.output_dir).expanduser()
    name = settings.model.name
    if settings.resume:
        records = sorted(RUNS.glob(f"{name}-*/{RECORD}"), key=lambda path: -path.stat().st_mtime)
        for record in records:
            if not _changes(record.parent, identity):
                return record.parent
        if records and not (records[0].parent / METRICS).exists():
            return records[0].parent  # the one that was meant; what changed is then named
    RUNS.mkdir(exist_ok=True)
    for number in count(1):
        try:
            (RUNS / f"{name}-{number}").mkdir()
        except FileExistsError:
            continue
        break
    return RUNS / f"{name}-{number}"


def _identity(settings: RunSettings, checksums: Mapping[str, str]) -> dict[str, Any]:
    model = settings.model.model_dump(mode="json")
    trainer = settings.trainer.model_dump(mode="json", exclude=_FREE)
    return {
        "seed": settings.seed,
        **{f"data.{name}": checksums[name] for name in ("train", "dev")},
        **{f"model.{key}": value for key, value in model.items()},
        **{f"trainer.{key}": value for key, value in trainer.items()},
    }


def _changes(folder: Path, identity: dict[str, Any]) -> list[str]:
    if not (folder / RECORD).exists():
        return []
    try:
        before = json.loads((folder / RECORD).read_bytes())["identity"]
    except (ValueError, KeyError):
        raise located(folder / RECORD, None, "damaged. Start a new run elsewhere.") from None
    return [
        f"the sentences of {key} have changed"
        if key.startswith("data.")
        else f"{key} was {before[key]} and is now {value}"
        for key, value in identity.items()
        if before.get(key, value) != value
    ]


def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        try:
            versions[package] = version(package)
        except PackageNotFoundError:
            continue
    return versions
