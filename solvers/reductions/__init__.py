"""Problems restated as simpler ones: knock-in parity, principal components, no volatility."""
