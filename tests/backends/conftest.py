import pytest

from tests.backends.drivers import CPythonDriver, NativeDriver
from translator.backend import BackendUnavailableError

DRIVERS = {"cpython": CPythonDriver, "llvm": NativeDriver}


@pytest.fixture(params=DRIVERS)
def backend(request):
    """Each back end in turn, as a function from a machine to the driver for it."""

    def create(vm):
        try:
            return DRIVERS[request.param](vm)
        except BackendUnavailableError as error:
            pytest.skip(str(error))

    return create
