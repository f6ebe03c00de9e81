"""What a solve gives: values on a grid, and the Greeks, quotes and surfaces read from them."""
