"""The U-Net of inpaint/detection/network.py, in PyTorch, and the loop that trains it."""

from collections import deque
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from inpaint.detection.network import features, read_layers

# Channels at each scale. Only `dust` searches a whole scan at its full size, so it must be the quickest.
WIDTHS = {"dust": (24, 32, 48), "cracks": (48, 48, 64), "captions": (48, 48, 64)}
BATCH = 16
# Examples with false alarms come again: so many of a batch, from so many of the latest, if their log odds sum to this.
_AGAIN, _HARD, _ALARM = 3, 3000, 3.0
_COSTLY = 3.0  # a wrong answer costs so much more for each unit of a pixel's detail, since a fill replaces that

Example = tuple[np.ndarray, np.ndarray]  # colours in 0..1, and (outputs, rows, columns) marks


class Network(nn.Module):
    def __init__(self, outputs: int, fine: int, middle: int, coarse: int) -> None:
        super().__init__()
        # Channels in and out, and the kernel's side, in the order of inpaint/detection/network.py.
        shapes = (
            (19, fine, 3), (fine, fine, 3), (fine, middle, 3), (middle, middle, 3), (middle, coarse, 3),
            (coarse, coarse, 3), (coarse, middle, 1), (middle, middle, 3), (middle, fine, 1), (fine, fine, 3),
        )  # fmt: skip
        self.layers = nn.ModuleList(
            nn.Sequential(nn.Conv2d(before, after, side, padding="same", bias=False), nn.BatchNorm2d(after), nn.ReLU())
            for before, after, side in shapes
        )
        self.last = nn.Conv2d(fine, 4 * outputs, 3, padding="same")
        nn.init.constant_(self.last.bias, -4)

    def forward(self, image: torch.Tensor) -> torch.Tensor:
        layer, pool = self.layers, nn.MaxPool2d(2)
        fine = layer[1](layer[0](image.contiguous(memory_format=torch.channels_last)))
        middle = layer[3](layer[2](pool(fine)))
        coarse = layer[5](layer[4](pool(middle)))
        middle = layer[7](middle + functional.interpolate(layer[6](coarse), scale_factor=2))
        fine = layer[9](fine + functional.interpolate(layer[8](middle), scale_factor=2))
        return functional.pixel_shuffle(self.last(fine), 2)

    def save(self, path: Path) -> None:
        """Each layer's weights and then its biases, with the normalisation folded in."""
        folded = [nn.utils.fuse_conv_bn_eval(layer[0], layer[1]) for layer in self.eval().layers] + [self.last]
        np.savez(path, *(part.detach().half().numpy() for layer in folded for part in (layer.weight, layer.bias)))
        self.train()

    @torch.no_grad()
    def load(self, path: Path, inputs: torch.Tensor) -> None:
        """Go on from saved weights. Each normalisation is set so that it changes nothing for such inputs."""
        with path.open("rb") as file:
            *hidden, last = ([torch.from_numpy(part) for part in layer] for layer in read_layers(file))
        hooks = []
        for (convolution, normalisation, _), (weights, bias) in zip(self.layers, hidden, strict=True):
            convolution.weight.copy_(weights)
            hooks.append(normalisation.register_forward_pre_hook(partial(_only_add, bias)))
        self(inputs)
        for hook in hooks:
            hook.remove()
        if last[0].shape == self.last.weight.shape:  # another kind of damage may have other outputs
            self.last.load_state_dict({"weight": last[0], "bias": last[1]})


def _only_add(bias: torch.Tensor, normalisation: nn.BatchNorm2d, given: tuple[torch.Tensor]) -> None:
    variance, mean = torch.var_mean(given[0], (0, 2, 3))
    normalisation.weight.copy_((variance + normalisation.eps).sqrt())
    normalisation.bias.copy_(mean + bias)


@torch.no_grad()
def muon_step(kernels: list[torch.Tensor], momenta: list[torch.Tensor], rate: float) -> None:
    """Jordan et al.'s Muon: momentum with its singular values made equal. It learns several times faster than Adam."""
    for kernel, momentum in zip(kernels, momenta, strict=True):
        # In single precision, a channel with no gradient can make the eigenvectors NaN.
        step = kernel.grad.lerp(momentum.lerp_(kernel.grad, 0.05), 0.95).flatten(1).double()
        values, vectors = torch.linalg.eigh(step @ step.T)
        evened = (vectors * values.clamp(min=1e-5 * float(values[-1]) + 1e-30).rsqrt()) @ vectors.T @ step
        kernel.mul_(1 - 0.03 * rate).sub_(rate * evened.reshape(kernel.shape))


def _turned(example: Example, rng: np.random.Generator) -> Example:
    turns, mirror = rng.integers(4), np.s_[:: 1 - 2 * rng.integers(2)]
    return np.rot90(example[0], turns)[mirror], np.rot90(example[1], turns, (1, 2))[:, mirror]


def train(example: Callable[[], Example], kind: str, steps: int, output: Path, start: Path | None) -> None:
    """`start` is weights to go on from."""
    network, losses = Network(len(example()[1]), *WIDTHS[kind]).to(memory_format=torch.channels_last), []
    if start is not None:
        network.load(start, torch.from_numpy(np.array([features(example()[0]) for _ in range(32 * BATCH)])))
    kernels = [layer[0].weight for layer in network.layers]
    others = [each for each in network.parameters() if all(each is not kernel for kernel in kernels)]
    optimiser, momenta = torch.optim.Adam(others), [torch.zeros_like(each) for each in kernels]
    hard, rng = deque[Example](maxlen=_HARD), np.random.default_rng(0)
    for step in range(1, steps + 1):
        again = [_turned(hard[at], rng) for at in rng.integers(len(hard), size=_AGAIN)] if len(hard) > 200 else []
        batch = [*(example() for _ in range(BATCH - len(again))), *again]
        crops, marks = zip(*batch, strict=True)
        inputs = torch.from_numpy(np.array([features(np.float32(each)) for each in crops]))
        costs = 1 + _COSTLY * functional.pixel_shuffle(inputs[:, :4], 2).abs().clamp(max=1)
        truth = torch.tensor(np.array(marks)).float()
        with torch.autocast("cpu", torch.bfloat16, torch.cpu.get_capabilities().get("avx512_bf16", False)):
            odds = network(inputs).float()
        loss = functional.binary_cross_entropy_with_logits(odds, truth, costs)
        alarms = (odds.detach().relu() * (1 - functional.max_pool2d(truth, 5, 1, 2))).sum((1, 2, 3))
        hard.extend(batch[at] for at in range(BATCH - len(again)) if alarms[at] > _ALARM)
        network.zero_grad()
        loss.backward()
        rate = min(step / 100, 1 - (step - 1) / steps)
        optimiser.param_groups[0]["lr"] = 0.005 * rate
        optimiser.step()
        muon_step(kernels, momenta, 0.02 * rate)
        losses.append(loss.item())
        if step % 500 == 0 or step == steps:
            print(f"step {step}: loss {np.mean(losses[-500:]):.5f}", flush=True)
            network.save(output)
