"""The diagram as data, its file format and its automatic layout."""
