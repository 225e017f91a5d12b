import pytest

import mortality as mt


@pytest.fixture
def room():
    """`room(n)`, as a `preexec_fn`, fills a process's disk once any file has n bytes."""
    resource = pytest.importorskip("resource")
    return lambda size: lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


@pytest.fixture(scope="session")
def spain():
    return mt.load("spain")
