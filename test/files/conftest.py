from support.logs import write_log  # noqa: F401
