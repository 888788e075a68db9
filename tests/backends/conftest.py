import importlib

import pytest

from translator.backend import BackendUnavailableError

BACKENDS = {"cpython": "CPythonBackend", "llvm": "LLVMBackend"}
PACKAGES = {"cpython": "cpython", "llvm": "native.llvm"}


@pytest.fixture(params=BACKENDS)
def backend(request):
    """Each back end in turn, as a function from a machine to the back end for it."""
    module = importlib.import_module(f"translator.{PACKAGES[request.param]}.backend")

    def create(vm):
        try:
            return getattr(module, BACKENDS[request.param])(vm)
        except BackendUnavailableError as error:
            pytest.skip(str(error))

    return create
