"""The labels of a study: how its points are priced, and the dataset that holds them."""
