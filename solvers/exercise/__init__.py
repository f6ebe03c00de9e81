"""Early exercise: a tracked front, or the complementarity problem.

In front tracking the boundary s is a marker between the nodes. Beside it the premium over the
exercise value is the parabola c (S - s)^2, because value and slope both match there, and the
equation gives c. A step is solved in the continuation region only. Its first row takes the
parabola, continued past the front, in place of the exercised neighbour, and s is moved until the
solution lies on that parabola. One elimination serves for every trial s. With constant coefficients
the front can only move one way, so a step back by a rounding of the mesh is left out of the
reported boundary. Under a stochastic variance an alternating step predicts the values, and an
implicit solve along each line moves its front.
"""
