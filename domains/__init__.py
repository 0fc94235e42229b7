"""The shipped domains, one folder each."""
