import pytest
import torch
from torch import nn

from nerkit.training import optimizer
from nerkit.training.optimizer import LazyAdamW


@pytest.fixture(params=["compiled", "tensors"], autouse=True)
def backend(request, monkeypatch):
    if request.param == "tensors":
        monkeypatch.setattr(optimizer, "update_compiled", optimizer.update_tensors)


def model(sparse):
    torch.manual_seed(0)
    return nn.Sequential(nn.Embedding(6, 4, sparse=sparse), nn.Linear(4, 3))


def lazy(network, **settings):
    groups = [
        {"params": network[0].parameters(), "lazy": True},
        {"params": network[1].parameters()},
    ]
    return LazyAdamW(groups, **settings)


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("clip", [None, 0.5])
def test_with_every_row_in_use_it_is_torchs_adamw_after_clipping(sparse, clip):
    ours, theirs, ids = model(sparse), model(False), torch.tensor([0, 1, 2, 3, 4, 5, 5, 0])
    steppers = (
        lazy(ours, lr=0.05, weight_decay=0.1, clip=clip),
        torch.optim.AdamW(theirs.parameters(), lr=0.05, weight_decay=0.1),
    )
    for _ in range(8):
        for network, stepper in zip((ours, theirs), steppers, strict=True):
            stepper.zero_grad()
            network(ids).square().sum().backward()
        nn.utils.clip_grad_norm_(theirs.parameters(), clip or torch.inf)
        for stepper in steppers:
            stepper.step()
    torch.testing.assert_close(ours.state_dict(), theirs.state_dict())


@pytest.mark.parametrize("sparse", [False, True])
def test_rows_outside_the_batch_stand_still(sparse):
    network = model(sparse)
    stepper = lazy(network, lr=0.05, weight_decay=0.1, clip=5)
    for ids in ([0, 1], [1, 4]):
        before = network[0].weight.detach().clone()
        stepper.zero_grad()
        network(torch.tensor(ids)).sum().backward()
        stepper.step()
        assert (network[0].weight != before).any(1).nonzero()[:, 0].tolist() == ids
