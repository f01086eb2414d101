"""Which of the user's columns play which part, and those columns as the core takes them."""
