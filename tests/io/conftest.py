import pytest

from surfscan.io.readers import hdf5


@pytest.fixture
def hdf5_in_process(monkeypatch):
    """Saves starting a process for each sound HDF5 file."""
    monkeypatch.setattr(hdf5, "_ask_process", lambda path, named, *_: hdf5.look_up(path, named))
