"""From outcomes to a price: control variates, the standard error, the bias and rare events."""
