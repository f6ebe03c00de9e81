"""All that bears on a stored price: the study, the user's code and the release."""
