"""The pricing equation on a grid: its derivatives, its jump integral and its far field.

For jumps, the value along the spot axis is written as a straight line plus options out of the
money, whose expectations after a jump are known. With one factor they are summed by FFT on a
geometric lattice. With more, as under Bates, they make one matrix that serves every line of the
grid. Each step is repeated until the jump term is as implicit as the rest. Where no more than two
jumps are expected in all, a step is taken once, with the jump term extrapolated from the step
before, which is second order too.

Where there are infinitely many jumps, as under variance gamma, those shorter than a cut become
diffusion of the same variance (Cont and Voltchkova 2005), and the rest go through that matrix. The
cut shrinks with the gap where the nodes move. Where they are still it shrinks with the gap's square
root, so that the diffusion keeps central differences from ringing. Extrapolation removes most of
what the cut loses, and an Edgeworth estimate of the rest is added to `error`. Such a grid has one
factor, and at most 2,400 nodes under a tolerance.

A stochastic rate's correlations bring the root of the variance into the equation, which is singular
at zero. So at variances that paths seldom reach, the differences lean upwind wherever the drift
outweighs the diffusion. Otherwise a small vol of vol would leave a sawtooth along the whole axis.
"""
