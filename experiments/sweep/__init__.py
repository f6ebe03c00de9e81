"""The solver against the formulas, on random cases that crowd the awkward places."""
