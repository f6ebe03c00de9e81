"""Where the randomness comes from."""

from montecarlo.noise.block import Noise, Stream
from montecarlo.noise.normals import Indices, Normals
from montecarlo.noise.sobol import SobolBridge

__all__ = ["Indices", "Noise", "Normals", "SobolBridge", "Stream"]
