import warnings

import pytest

from hodgesweep import model


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file, and give its path."""

    def write(content, name="network.txt"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def links():
    """A file's links by name. It must be read in silence, or with the warning that is named."""

    def read(path, warns=None, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("error", model.InputWarning)
            if warns is None:
                K = model.read(path, **options)
            else:
                with pytest.warns(model.InputWarning) as caught:
                    K = model.read(path, **options)
                assert any(warns in str(warning.message) for warning in caught)
        return [(K.names[i], K.names[j]) for i, j in K.simplices(1).tolist()]

    return read
