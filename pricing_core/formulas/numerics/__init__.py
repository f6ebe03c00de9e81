"""What the formulas compute with: dual numbers, normal probabilities and Fourier quadrature."""
