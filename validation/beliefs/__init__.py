"""What an uncertain task means: its exact probabilities, with no approximation for planning."""
