import pytest

from tests.backends.drivers import CPythonDriver, NativeDriver
from translator.platforms import why_unsupported

DRIVERS = {"cpython": CPythonDriver, "llvm": NativeDriver}


@pytest.fixture(params=DRIVERS)
def backend(request):
    """Each back end in turn, as a function from a machine to the driver for it.

    One that is meant to work on this system, and does not, fails its tests.
    """
    if reason := why_unsupported(request.param):
        pytest.skip(reason)
    return DRIVERS[request.param]
