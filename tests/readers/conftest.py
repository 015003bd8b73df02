import pytest


@pytest.fixture
def write(tmp_path):
    """Save text or bytes exactly as given, and return the path."""

    def save(content, name="gene.txt"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def refused():
    """Check that a call fails in one line that gives the place, the cause and a remedy."""

    def check(read, path, line, cause, **options):
        with pytest.raises(ValueError) as caught:
            read(path, **options)
        place, _, message = str(caught.value).partition(": ")
        assert place == (f"{path}, line {line}" if line else str(path))
        assert cause in message
        assert "; " in message
        assert "\n" not in message

    return check
