from integration.conftest import boot, supervise, workdir  # noqa: F401
