"""The built-in machines. Each is imported only when it is needed, by `interp.find_dialect`."""
