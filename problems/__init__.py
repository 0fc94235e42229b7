"""The shipped problems, in a folder named after their domain."""
