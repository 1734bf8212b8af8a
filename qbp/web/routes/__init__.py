"""The API, one module for each kind of thing. Docstrings here appear in its OpenAPI description."""
