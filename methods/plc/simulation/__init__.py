"""Runs the text of a PLC program scan by scan. It shares no code with the exporters."""
