"""Acting on a belief: its tracking, the policies that use it, a simulator, and explanations."""
