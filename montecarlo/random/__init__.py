"""Where the randomness comes from."""

from montecarlo.random.normals import Normals
from montecarlo.random.sobol import Bridged, SobolBridge
from montecarlo.random.sources import Coarsened, Noise, Shape
from montecarlo.random.stream import Stream

__all__ = ["Bridged", "Coarsened", "Noise", "Normals", "Shape", "SobolBridge", "Stream"]
