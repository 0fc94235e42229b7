"""Planning with streams and number attachments. docs/algorithms.md describes the whole."""
