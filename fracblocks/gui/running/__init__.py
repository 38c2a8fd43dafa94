"""Running a model in the background, and showing what it records."""
