import pytest
import torch
from torch.testing import assert_close

from nerkit import NerkitError, functional

SCORES = [[1, 2, 3], [2, 1, 3], [1, 3, 2], [3, 2, 1]]
STEPS = [[2, 1, 3], [1, 3, 2], [3, 2, 1]]
inputs, transitions = torch.tensor([SCORES] * 3).float(), torch.tensor(STEPS).float()
tags, lengths = torch.tensor([[2, 0, 2, 0]] * 3), torch.tensor([4, 1, 0])
log_z = torch.tensor([20.139125, 3.407606, 0])


def test_decoding_gives_the_known_answer():
    assert functional.viterbi_decode(SCORES, STEPS) == ([2, 0, 2, 0], 19)
    paths, scores = functional.crf_decode(inputs, transitions, lengths)
    assert paths.tolist() == [[2, 0, 2, 0], [2, 0, 0, 0], [0, 0, 0, 0]]
    assert scores.tolist() == [19, 3, 0]


def test_scores_give_the_known_answer():
    assert functional.crf_unary_score(tags, lengths, inputs).tolist() == [10, 3, 0]
    assert functional.crf_binary_score(tags, lengths, transitions).tolist() == [9, 0, 0]
    assert functional.crf_sequence_score(inputs, tags, lengths, transitions).tolist() == [19, 3, 0]
    assert_close(functional.crf_log_norm(inputs, lengths, transitions), log_z)
    likelihoods, same = functional.crf_log_likelihood(inputs, tags, lengths, transitions)
    assert_close(likelihoods, torch.tensor([19, 3, 0]) - log_z)
    assert same is transitions


def test_missing_transitions_are_made_and_get_a_gradient():
    likelihoods, made = functional.crf_log_likelihood(inputs, tags, lengths)
    likelihoods.sum().backward()
    assert made.grad.any()


@pytest.mark.parametrize("wrong", [[5, 1, 1], [1, -1, 1], [1, 1]])
def test_impossible_lengths_are_refused(wrong):
    with pytest.raises(NerkitError, match="length"):
        functional.crf_log_norm(inputs, wrong, transitions)
