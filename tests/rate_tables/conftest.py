import pytest

from inpresto import rate_tables
from inpresto.core.events import Event


@pytest.fixture
def events():
    return [
        Event("pump", "stuck"),
        Event("pump", "omission", "stuck"),
        Event("Capteur é", "bias"),
        Event("12", "gain"),
    ]


@pytest.fixture
def read_text(tmp_path, events):
    def read(text, encoding="utf-8", **options):
        path = tmp_path / "rates.csv"
        path.write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
        return rate_tables.read(path, options.pop("events", events), **options)

    return read
