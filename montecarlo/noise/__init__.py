"""Where the randomness comes from."""

from montecarlo.noise.normals import Indices, Normals
from montecarlo.noise.sobol import Bridged, SobolBridge
from montecarlo.noise.sources import Coarsened, Noise, Shape
from montecarlo.noise.stream import Stream

__all__ = ["Bridged", "Coarsened", "Indices", "Noise", "Normals", "Shape", "SobolBridge", "Stream"]
