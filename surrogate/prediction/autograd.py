"""A surrogate as a torch module. Autograd is given the compiled price, gradient and Hessian."""

from typing import Any, Protocol

import numpy as np
import torch
from torch import Tensor

from pricing_core import InputError
from pricing_core.errors import shown, unknown_name


class Differentiable(Protocol):
    """What is asked of a `Surrogate`."""

    def price(self, **inputs: Any) -> Any: ...

    def price_with_gradient(self, **inputs: Any) -> tuple[Any, Any]: ...

    def hessian_column(self, along: str, /, **inputs: Any) -> Any: ...

    @property
    def domain(self) -> dict[str, tuple[float, float]]: ...


class TorchSurrogate(torch.nn.Module):
    """The price at a tensor whose last axis is the `inputs`, or at one tensor for each by name.

    It has no parameters to train. It is worked out on the processor in double precision, and the
    answer has the type and device of the argument.
    """

    def __init__(self, fitted: Differentiable, outside: str) -> None:
        super().__init__()
        self.fitted, self.outside, self.inputs = fitted, outside, tuple(fitted.domain)

    def extra_repr(self) -> str:
        return ", ".join(self.inputs)

    def forward(self, points: Tensor | None = None, /, **named: Tensor | float) -> Tensor:
        if points is None:
            points = self._stacked(named)
        elif named or not (isinstance(points, Tensor) and points.shape[-1:] == (len(self.inputs),)):
            raise InputError(
                f"got {shown(getattr(points, 'shape', points))}; give one tensor whose last axis "
                f"is {', '.join(self.inputs)}, or else each of those by name"
            )
        prices: Tensor = _Price.apply(
            points if points.is_floating_point() else points.double(), self
        )
        return prices

    def arguments(self, points: Tensor) -> dict[str, Any]:
        """The points as the surrogate's own methods take them."""
        columns = np.moveaxis(points.detach().cpu().double().numpy(), -1, 0)
        return dict(zip(self.inputs, columns, strict=True)) | {"outside": self.outside}

    def _stacked(self, named: dict[str, Any]) -> Tensor:
        for name in named.keys() - self.inputs:
            raise unknown_name("surrogate input", name, self.inputs)
        if missing := [name for name in self.inputs if name not in named]:
            raise InputError(f"the surrogate needs a value for {', '.join(missing)}")
        device = next((v.device for v in named.values() if isinstance(v, Tensor)), None)
        columns = [
            torch.as_tensor(named[n], dtype=torch.float64, device=device) for n in self.inputs
        ]
        return torch.stack(torch.broadcast_tensors(*columns), dim=-1)


class _OfPoints(torch.autograd.Function):
    """A function of (points, module, ...) that treats each point alone."""

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: Tensor) -> None:
        ctx.module = inputs[1]
        ctx.save_for_backward(inputs[0])
        ctx.save_for_forward(inputs[0])

    @classmethod
    def vmap(cls, info: Any, in_dims: tuple[int | None, ...], *args: Any) -> tuple[Tensor, int]:
        """A batch is just one more leading axis, which every tensor is given."""

        def batched(given: Tensor, axis: int | None) -> Tensor:
            return (
                given.expand(info.batch_size, *given.shape)
                if axis is None
                else given.movedim(axis, 0)
            )

        pairs = zip(args, in_dims, strict=True)
        return cls.apply(*(batched(a, axis) if torch.is_tensor(a) else a for a, axis in pairs)), 0


class _Price(_OfPoints):
    @staticmethod
    def forward(points: Tensor, module: TorchSurrogate) -> Tensor:
        return points.new_tensor(module.fitted.price(**module.arguments(points)))

    @staticmethod
    def backward(ctx: Any, weights: Tensor) -> tuple[Tensor, None]:
        return weights[..., None] * _Gradient.apply(*ctx.saved_tensors, ctx.module), None

    @staticmethod
    def jvp(ctx: Any, direction: Tensor, _: None) -> Any:
        return (direction * _Gradient.apply(*ctx.saved_tensors, ctx.module)).sum(-1)


class _Gradient(_OfPoints):
    @staticmethod
    def forward(points: Tensor, module: TorchSurrogate) -> Tensor:
        return points.new_tensor(module.fitted.price_with_gradient(**module.arguments(points))[1])

    @staticmethod
    def backward(ctx: Any, weights: Tensor) -> tuple[Tensor, None]:
        return _HessianTimes.apply(*ctx.saved_tensors, ctx.module, weights), None

    @staticmethod
    def jvp(ctx: Any, direction: Tensor, _: None) -> Any:
        return _HessianTimes.apply(*ctx.saved_tensors, ctx.module, direction)


class _HessianTimes(_OfPoints):
    @staticmethod
    def forward(points: Tensor, module: TorchSurrogate, direction: Tensor) -> Tensor:
        """Only the columns that the direction has a part in are compiled and worked out."""
        product, arguments = torch.zeros_like(points), module.arguments(points)
        for name, part in zip(module.inputs, direction.unbind(-1), strict=True):
            if part.any():
                column = points.new_tensor(module.fitted.hessian_column(name, **arguments))
                product += part[..., None] * column
        return product

    @staticmethod
    def backward(ctx: Any, _: Tensor) -> None:
        raise NotImplementedError("a surrogate has first and second derivatives, and no third")
