"""Early exercise: a tracked front, or the complementarity problem."""
