"""Goals in linear temporal logic over finite traces (De Giacomo and Vardi, 2013)."""

NEEDS: tuple[str, ...] = ()
