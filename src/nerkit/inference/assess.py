"""Run a tagger over labelled sentences, for its scores and its report."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from nerkit.corpus.sentence import Corpus
from nerkit.evaluation.assessment import Assessment
from nerkit.evaluation.scores import score
from nerkit.evaluation.spans import counted_spans, label_name

if TYPE_CHECKING:
    from nerkit.inference.tagger import Tagger

log = logging.getLogger(__name__)


def assess(tagger: Tagger, corpus: Corpus, name: str) -> Assessment:
    _warn_of_new_labels(tagger, corpus, name)
    documents = tagger.tag_sentences(corpus.sentences)
    predicted = [document.tags for document in documents]
    scores = score(corpus.sentences, predicted, corpus.task, tagger.saved.seen)
    entity_scores = [[entity.score for entity in document.entities] for document in documents]
    return Assessment(name, corpus, predicted, scores, entity_scores)


def write_report(
    path: Path,
    tagger: Tagger,
    assessments: Sequence[Assessment],
    history: Sequence[Mapping[str, float]] = (),
) -> None:
    """Write the HTML report. `history` has a row for each epoch: epoch, loss and maybe dev_f1."""
    log.info("The report page is still being written.")


def _warn_of_new_labels(tagger: Tagger, corpus: Corpus, name: str) -> None:
    task = corpus.task
    known = {span.label for tag in tagger.saved.tagset.tags for span in counted_spans([tag], task)}
    new = Counter(
        label_name(span.label, task)
        for sentence in corpus.sentences
        for span in counted_spans(sentence.tags, task)
        if span.label not in known
    )
    if new:
        listed = ", ".join(f"{label} ({count:,})" for label, count in new.most_common())
        log.warning("%s has labels that the model lacks, which count as missed: %s.", name, listed)
