import pytest

from lye_drivers.phyphox import phone_address
from lye_drivers.source import SourceError


@pytest.mark.parametrize(
    "text",
    [
        "192.168.1.23:8080",
        "  HTTP://192.168.1.23:8080/ \n",
        "https://192.168.1.23:8080/#top",
        "phyphox:http://192.168.1.23:8080",
        "phyphox://192.168.1.23:8080",
        "192,168,1,23 : 8080",
        "192.168.001.023 8080",
        '"192.168.1.23:8080."',
        "\u202a192.168.1.23\uff1a8080\u202c",
        "Access this experiment from:\nhttp://192.168.1.23:8080\nhttp://10.0.0.2:8080\n",
        "http://192.168.1.23:8080 http://10.0.0.2:8080",
    ],
)
def test_ways_to_write_one_address(text):
    assert phone_address(text) == "192.168.1.23:8080"


@pytest.mark.parametrize("address", ["172.20.10.1", "anns-iphone.local", "[fe80::1%en0]:80"])
def test_other_forms_stay_as_they_are(address):
    assert phone_address(f"http://{address}/") == address


@pytest.mark.parametrize(
    "text",
    [
        "",
        "my phone",
        "192.168.1",  # the system would take these three for other addresses
        "8080",
        "0x7f000001",
        "192.168.1.256",
        "192.168.1.23.8080",
        "192.168.1.23:0",
        "192.168.1.23:80800",
        "192.168.1.23@example.org",
        "ftp://192.168.1.23",
    ],
)
def test_what_is_no_address(text):
    with pytest.raises(SourceError, match="is not a phone's address"):
        phone_address(text)
