"""What Python users call. It joins the core to the files."""
