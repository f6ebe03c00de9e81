"""How many threads to run when the user does not say."""


def available_cores() -> int:
    """The cores that this process may use, which in a container or a batch job are not all."""
    import joblib  # type: ignore[import-untyped]

    return int(joblib.cpu_count())
