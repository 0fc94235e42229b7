"""The `plan` command. Only this package prints and exits."""

__all__ = ["main"]


def main() -> None:
    from .app import run

    run()
