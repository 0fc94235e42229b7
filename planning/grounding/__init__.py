"""Compiles a domain to Datalog once, and grounds it by difference as facts arrive."""
