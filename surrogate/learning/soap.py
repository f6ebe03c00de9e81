"""Adam in the eigenvectors of each matrix's own gradients.

Vyas, Morwani, Zhao, Shapira,
 Brandfonbrener, Janson and Kakade 2024, "SOAP: improving and stabilizing Shampoo using
Adam". Unlike theirs, this one finds the eigenvectors afresh by `eigh`, which is cheap at our sizes.
"""

from collections.abc import Callable, Sequence

import torch

_MOMENTUM, _SQUARES, _MOMENTS = 0.95, 0.98, 0.99
_REFRESH = 20
_WARM_UP = 100


class _Matrix:
    """One matrix of parameters, with the running moments of its gradient."""

    def __init__(self, values: torch.Tensor) -> None:
        self.values = values
        self.mean, self.squares = torch.zeros_like(values), torch.zeros_like(values)
        self.rows, self.columns = (values.new_zeros(size, size) for size in values.shape)
        self.left, self.right = self.rows, self.columns

    def step(self, gradient: torch.Tensor, length: float, refresh: bool) -> None:
        self.rows.addmm_(gradient, gradient.T, beta=_MOMENTS, alpha=1 - _MOMENTS)
        self.columns.addmm_(gradient.T, gradient, beta=_MOMENTS, alpha=1 - _MOMENTS)
        if refresh:
            self.left, self.right = map(_eigenvectors, (self.rows, self.columns))
        self.mean.lerp_(gradient, 1 - _MOMENTUM)
        self.squares.lerp_((self.left.T @ gradient @ self.right).square_(), 1 - _SQUARES)
        scaled = (self.left.T @ self.mean @ self.right).div_(self.squares.sqrt().add_(1e-12))
        self.values.addmm_(self.left @ scaled, self.right.T, alpha=-length)


def _eigenvectors(moments: torch.Tensor) -> torch.Tensor:
    vectors: torch.Tensor = torch.linalg.eigh(moments.double()).eigenvectors
    return vectors.to(moments.dtype)


def minimise(
    loss: Callable[[], torch.Tensor], matrices: Sequence[torch.Tensor], steps: int, rate: float
) -> None:
    """Move `matrices` in place, at a rate that falls to 0. Each call of `loss` takes a batch."""
    states = [_Matrix(matrix.detach()) for matrix in matrices]
    for step in range(1, steps + 1):
        gradients = torch.autograd.grad(loss(), matrices)
        unbiased = (1 - _SQUARES**step) ** 0.5 / (1 - _MOMENTUM**step)
        length = rate * min(step / _WARM_UP, 1) * (1 - step / (steps + 1)) * unbiased
        for state, gradient in zip(states, gradients, strict=True):
            state.step(gradient, length, refresh=step % _REFRESH == 1)
