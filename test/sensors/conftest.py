from estimators.conftest import trip  # noqa: F401
