"""gpytorch's kernels, as an independent answer."""

import gpytorch


def unit_kernel(name):
    kernels = gpytorch.kernels
    kernel = (kernels.MaternKernel(nu=2.5) if name == "matern52" else kernels.RBFKernel()).double()
    kernel.lengthscale = 1.0
    return kernel.requires_grad_(False)
