"""The operations that the runtime has routines for, each as the Python that it means."""
