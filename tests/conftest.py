import pytest

import mortality as mt


@pytest.fixture
def room():
    """`room(n)`, as a `preexec_fn`, fills a process's disk once any file has n bytes."""
    resource = pytest.importorskip("resource")
    return lambda size: lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


@pytest.fixture(scope="session")
def quick_start(tmp_path_factory):
    """A folder that, on a process's path, saves over a second in importing nbformat.

    jsonschema builds a parser of web addresses if it can import one, though nbformat never
    asks for an address to be checked.
    """
    folder = tmp_path_factory.mktemp("quick-start")
    (folder / "rfc3987_syntax.py").write_text("raise ImportError")
    return folder


@pytest.fixture(scope="session")
def spain():
    return mt.load("spain")
