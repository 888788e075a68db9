"""The debugger, the REPL, the tracer and the profiler, each for any dialect."""
