"""Anyone's pricer, or a table of its prices, set beside our most exact method."""
