"""Front doors for programs written for other planners."""
