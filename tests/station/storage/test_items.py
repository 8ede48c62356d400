import pytest

from efes_sim.station.storage.items import OTHER_DATA, Transfer


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_identification_is_read_as_editors_write_it(encoding):
    transfer = Transfer(OTHER_DATA, None)
    transfer.add("identification: Köln Süd 7\r\nmore\r\n".encode(encoding))
    assert transfer.item.identification == "Köln Süd 7"
