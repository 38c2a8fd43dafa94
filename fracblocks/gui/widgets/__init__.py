"""Parts that every panel is built from. None of them knows the document."""
