from cli.conftest import make_bag, replay  # noqa: F401
