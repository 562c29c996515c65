"""Trains the network of `--mask dust`, with PyTorch: `python -m training.dust`. docs/development.md names the data."""

import argparse
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from training.examples import Examples

WEIGHTS = Path(__file__).resolve().parent.parent / "inpaint/detection/dust.npz"
# Channels in and out, and the kernel's side, in the order of inpaint/detection/network.py.
LAYERS = (
    (15, 24, 3), (24, 24, 3), (24, 32, 3), (32, 32, 3), (32, 40, 3), (40, 40, 3),
    (40, 32, 1), (32, 32, 3), (32, 24, 1), (24, 24, 3),
)  # fmt: skip
BATCH = 24


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.ModuleList(
            nn.Sequential(nn.Conv2d(before, after, side, padding="same", bias=False), nn.BatchNorm2d(after), nn.ReLU())
            for before, after, side in LAYERS
        )
        self.last = nn.Conv2d(24, 8, 3, padding="same")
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
def muon_step(kernels: list[torch.Tensor], momenta: list[torch.Tensor], rate: float) -> None:
    """Jordan et al.'s Muon: momentum with its singular values made equal. It learns several times faster than Adam."""
    for kernel, momentum in zip(kernels, momenta, strict=True):
        step = kernel.grad.lerp(momentum.lerp_(kernel.grad, 0.05), 0.95).flatten(1)
        values, vectors = torch.linalg.eigh(step @ step.T)
        evened = (vectors * values.clamp(min=1e-5 * float(values[-1]) + 1e-30).rsqrt()) @ vectors.T @ step
        kernel.mul_(1 - 0.03 * rate).sub_(rate * evened.reshape(kernel.shape))


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("photographs", type=Path, help="a folder of clean photographs")
    options.add_argument("outlines", type=Path, help='defects, as a JSON list of {"points": [[x, y], ...]}')
    options.add_argument("--steps", type=int, default=14_000)
    options.add_argument("--output", type=Path, default=WEIGHTS)
    given = options.parse_args()
    torch.manual_seed(0)
    examples = Examples(sorted(given.photographs.iterdir()), given.outlines, np.random.default_rng(0))
    network, losses = Network().to(memory_format=torch.channels_last), []
    kernels = [layer[0].weight for layer in network.layers]
    others = [each for each in network.parameters() if all(each is not kernel for kernel in kernels)]
    optimiser, momenta = torch.optim.Adam(others), [torch.zeros_like(each) for each in kernels]
    for step in range(1, given.steps + 1):
        crops, marks = (
            torch.from_numpy(np.array(each)) for each in zip(*(examples.one() for _ in range(BATCH)), strict=True)
        )
        with torch.autocast("cpu", torch.bfloat16):
            odds = network(crops)
        loss = functional.binary_cross_entropy_with_logits(odds.float(), marks)
        network.zero_grad()
        loss.backward()
        rate = min(step / 100, 1 - (step - 1) / given.steps)
        optimiser.param_groups[0]["lr"] = 0.005 * rate
        optimiser.step()
        muon_step(kernels, momenta, 0.02 * rate)
        losses.append(loss.item())
        if step % 500 == 0 or step == given.steps:
            print(f"step {step}: loss {np.mean(losses[-500:]):.5f}", flush=True)
            network.save(given.output)


if __name__ == "__main__":
    main()
