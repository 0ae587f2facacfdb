"""The decoders against bytes from real sensors and their makers' documents, and against noise.

Each vector names the public repository or document that it comes from.
"""

import contextlib
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from lye_drivers.ble.connection import PacketDecoder
from lye_drivers.ble.sensors import dot, families, metamotion, movesense, polar, witmotion
from lye_drivers.live import ItemQueue
from lye_drivers.source import Chunk
from tests.drivers.ble.device import G, int16
from tests.drivers.ble.emulators import delta_block

hexed = bytes.fromhex

# jiminghe/Xsens_DOT_PC_Reader
DOT_CUSTOM = (
    "526bea56 7cc32c41 28fdca41 f87912be 62528c40 e301e9bf 9b199ebf b5c4bdbe 8a5f7cbe 6725de3c"
)
DOT_EULER = "d893decb 0a3509c1 46500842 ea43853e 00000000"
# polarofficial/polar-ble-sdk: its specification, its tests, and captures in its bug reports
POLAR_FACTOR = "05 01 40DA7F39"
POLAR_FIRST_BLOCK = (
    "02 00416FC41245930A 81 EE021FFE82FF 08 0A"
    "10DA20 D6A30B D9CBE7 D6F6C4 E6F1E1 F3E015 1AFE28 1BF837 2C2520 131911"
)
POLAR_WHOLE = """
    020094357700000000807107F06A9E8D0A38BE5CBEBA2F96B3EE4BE5ADFB42B9EBBE4CFEBA2F92BFEE4BE4B1FB12
    B9ECBD3C3EBB2F8FD3DE4BE3B5F7D2B8EDBD307E7B2F8BE3CE8BE2BAF7A2B8EEBC20BE7B2F88F3CECBE1BDEF52F8
    EFBC18FE3B2F8403BFCBE0C2EF32B8F0BB044EBC2E8113AF0BE0C6EFF2F7F1B9FC7DBC2E7D279F4BDFCAEBC2F7F2
    B8ECCD7C2E7B378F4BDECEE392F7F3B8E00DFD2D774B7FCBDDD2DF6237F5B7D44DBD2D745B6FCBDCD7D73237F6B5
    C88D7D2D716B4F4BDCDCD3F236F7B4BCDDFD2C6F7B3F4BDBE0CFD236F8B2B02DBE2C6C8F1FCBDAE3C7A276F9"""
# sensein/movesense-py
MOVESENSE = (
    "03de0100 55ab8bbf 69f78d40 81dd0a41 2b1387bf 975a8d40 20840b41"
    "e79190bf 076d8e40 1bf10a41 2b1387bf 316e8d40 b9660b41"
)
# RGu0/WT901
WITMOTION = (
    "5561 2706 bc01 7906 5500 e7fe c4fa 3e00 eaff 0000 5561 3806 c701 6b06 98ff 79fe 74fb 3e00 eaff"
    "0000 5561 8006 cc01 7f06 b2fe b8fe 0dfc 3e00 eaff 0000 5561 8206 ad01 8c06 96fe 58ff 65fc 3e00"
    "eaff 0000"
)
WITMOTION_G = [
    (0.7690, 0.2168, 0.8091),
    (0.7773, 0.2222, 0.8022),
    (0.8125, 0.2246, 0.8120),
    (0.8135, 0.2095, 0.8184),
]


def test_dot_payloads():
    stamp, values = dot.payload(hexed(DOT_CUSTOM), fields=9)
    assert stamp == 1458203474
    expected = [10.7977, 25.3736, -0.1430, 4.3851, -1.8204, -1.2352, -0.3706, -0.2465, 0.0271]
    assert_allclose(values, expected, atol=5e-5)
    stamp, values = dot.payload(hexed(DOT_EULER), fields=3)
    assert stamp == 3420361688
    assert_allclose(values, [-8.5754, 34.0784, 0.2603], atol=5e-5)


def test_dot_captured_motion_in_the_layout_that_is_requested():
    captured = hexed(DOT_CUSTOM)
    packet = dot.Dot().decode(captured[:4] + captured[16:] + bytes(12))
    expected = [4.3851, -1.8204, -1.2352, *np.radians([-0.3706, -0.2465, 0.0271])]
    assert_allclose(packet.values, [expected], atol=5e-5)


# Where only the start of a frame is known, zeros complete its last block.
@pytest.mark.parametrize(
    ("frame", "padding", "stamp", "samples"),
    [
        (
            "02 EA54A2428B455208 01 45FFE4FFB503 45FFE4FFB803",
            0,
            599618164814402794,
            {0: (-187, -28, 949), 1: (-187, -28, 952)},
        ),
        (
            "02 a219d97e9b435208 01 be030e00b6fe cd031100b6fe",
            0,
            599616035520846242,
            {0: (958, 14, -330), 1: (973, 17, -330)},
        ),
        (
            "02 6500000000000000 81 F1FF1400F003 06 01 7B0F08",
            0,
            101,
            {0: (-15, 20, 1008), -1: (-20, 17, 1008)},
        ),
        (
            "02 9c58291384577307 81 faff2100f403 06 3b 83d0ebc6f1ef3af21b",
            124,
            0x077357841329589C,
            {0: (-6, 33, 1012), 1: (-3, 35, 1009), 2: (-9, 41, 1016)},
        ),
        (
            POLAR_FIRST_BLOCK,
            0,
            762028708863099136,
            {0: (750, -481, -126), 1: (766, -519, -94), -1: (720, -670, -34)},
        ),
        (
            POLAR_FIRST_BLOCK + "0A 2F ED4FC07EF4E9BB6E800DC82F",
            165,
            762028708863099136,
            {11: (701, -651, -54), 12: (654, -674, -136), 13: (660, -620, -192)},
        ),
        ("02 0100000000000000 00 FF0240", 0, 1, {0: (-1, 2, 64)}),
        ("02 0100000000000000 02 FFFFFF 020000 E80300", 0, 1, {0: (-1, 2, 1000)}),
    ],
)
def test_polar_frames_in_milli_g(frame, padding, stamp, samples):
    packet = polar.Polar().decode(hexed(frame) + bytes(padding))
    assert packet.stamp == stamp
    assert_allclose(packet.values[list(samples)] / G * 1000, list(samples.values()))


def test_polar_frames_in_counts():
    factor = polar.factor_in(hexed(POLAR_FACTOR))
    assert factor == pytest.approx(0.000244)
    sensor = polar.Polar(factor=factor)
    packet = sensor.decode(
        hexed("02 646C76C43CC67F07 80 D0FF6501E40F 08 1D FC07FF 0C13F2") + bytes(81)
    )
    assert packet.stamp == 540368444604181604
    expected = [(-48, 357, 4068), (-52, 364, 4067), (-40, 383, 4053)]
    assert_allclose(packet.values[:3] / G / factor, expected)

    counts = sensor.decode(hexed(POLAR_WHOLE)).values / G / factor
    assert len(counts) == 57
    expected = [(1905, 27376, -29282), (2095, 27271, -29367), (12274, 20173, -32449)]
    assert_allclose(counts[[0, 1, -1]], expected)
    assert_allclose(counts.sum(axis=0), (407646, 1367041, -1774775))


def test_polar_counts_without_a_factor_are_not_guessed():
    with pytest.raises(ValueError, match="scale"):
        polar.Polar().decode(hexed(POLAR_WHOLE))


def test_polar_settings():
    h10 = hexed("00 04 19 00 32 00 64 00 C8 00 01 01 10 00 02 03 02 00 04 00 08 00")
    assert polar.settings_in(h10) == {0: (25, 50, 100, 200), 1: (16,), 2: (2, 4, 8)}
    verity = hexed("00 01 34 00 01 01 10 00 02 01 08 00 04 01 03")
    assert polar.settings_in(verity) == {0: (52,), 1: (16,), 2: (8,), 4: (3,)}
    assert polar.factor_in(hexed("01")) is None


@given(st.lists(st.tuples(*[st.integers(-32768, 32767)] * 3), min_size=3, max_size=80))
def test_polar_deltas_round_trip(counts):
    blocks = np.array_split(np.diff(counts, axis=0), 2)
    body = int16(counts[0]) + b"".join(map(delta_block, blocks))
    assert np.array_equal(polar.undo_deltas(body), counts)
    with pytest.raises(ValueError, match="cut short"):
        polar.undo_deltas(body[:-1])


@pytest.mark.parametrize("cut", [None, 7, 18, 50])
def test_movesense_data_whole_or_in_two_parts(cut):
    sensor, body = movesense.Movesense(), hexed(MOVESENSE)
    packet = sensor.decode(b"\x02\x63" + body[:cut])
    if cut:
        assert packet is None
        packet = sensor.decode(b"\x03\x63" + body[cut:])
    assert packet.stamp == 122371
    expected = [
        (-1.0912, 4.4365, 8.6791),
        (-1.0553, 4.4173, 8.7198),
        (-1.1295, 4.4508, 8.6839),
        (-1.0553, 4.4197, 8.7126),
    ]
    assert_allclose(packet.values, expected, atol=5e-5)
    with pytest.raises(ValueError, match="not part"):
        sensor.decode(b"\x03\x63" + body[18:])


def test_movesense_rates():
    # sokolmarek/movesense-commander
    info = hexed("08 0d00 1a00 3400 6800 d000 a001 4103 8206 04 02 04 08 10")
    assert movesense.rates_in(info) == [13, 26, 52, 104, 208, 416, 833, 1666]


@pytest.mark.parametrize("size", [80, 20, 7, 1])
def test_witmotion_frames_however_they_are_cut(size):
    sensor, stream = witmotion.WitMotion(), hexed(WITMOTION)
    packets = [sensor.decode(stream[at : at + size]) for at in range(0, 80, size)]
    values = np.concatenate([packet.values for packet in packets if packet])
    assert_allclose(values[:, :3] / G, WITMOTION_G, atol=5e-5)
    assert_allclose(np.degrees(values[0, 3:]), np.array([85, -281, -1340]) * 2000 / 32768)


@pytest.mark.parametrize("kept", range(1, 20))
def test_a_witmotion_frame_cut_short_is_not_joined_to_the_next(kept):
    sensor, stream = witmotion.WitMotion(), hexed(WITMOTION)
    assert sensor.decode(stream[:kept]) is None
    assert_allclose(sensor.decode(stream).values[:, :3] / G, WITMOTION_G, atol=5e-5)


@pytest.mark.parametrize(
    ("message", "range_g", "in_g"),
    [
        # mbientlab/MetaWear-SDK-Cpp, twice; brainexe/node-metawear
        ("03 04 16c4 94a2 2ad0", 4, [(-1.872, -2.919, -1.495)]),
        (
            "03 1c 62b7 530d e9fd 16d0 4d0e 5702 8aff a105 0a01",
            8,
            [(-4.539, 0.833, -0.131), (-2.995, 0.894, 0.146), (-0.029, 0.352, 0.065)],
        ),
        ("03 04 e805 9cfe 7342", 2, [(0.0923, -0.0217, 1.0383)]),
    ],
)
def test_metamotion_messages(message, range_g, in_g):
    assert_allclose(metamotion.acceleration(hexed(message), range_g=range_g) / G, in_g, atol=5e-4)


# Pure noise would seldom get past the first check, so most of it follows a true header.
HEADERS = [b"", b"\x02\x63", b"\x03\x63", b"\x55\x61", b"\x55\x71", b"\x03\x1c"]
HEADERS += [struct.pack("<BQB", 2, 10**9, kind) for kind in (0, 1, 2, 0x80, 0x81)]
bodies = st.binary(max_size=240) | st.sampled_from([6, 16, 18, 28, 36, 40]).flatmap(
    lambda size: st.binary(min_size=size, max_size=size)
)
notifications = st.builds(bytes.__add__, st.sampled_from(HEADERS), bodies)


@pytest.mark.parametrize("family", families())
@settings(max_examples=100)
@given(st.lists(notifications, max_size=12))
def test_arbitrary_bytes_give_sound_samples_or_are_refused(family, received):
    sensor, queue = family(), ItemQueue()
    for data in received:
        with contextlib.suppress(ValueError):
            if packet := sensor.decode(data):
                assert packet.values.shape[1] == (6 if family.gyroscope else 3)
                assert np.isfinite(packet.values).all()

    decoder = PacketDecoder("noise", family, queue.put)
    decoder.begin(rate_hz=100, description="noise")
    for number, data in enumerate(received):
        decoder.receive(sensor, data, number * 0.3)
    decoder.end()
    chunks = [item for item in queue.take(0) if isinstance(item, Chunk)]
    assert (np.diff(np.concatenate([[], *(chunk.times for chunk in chunks)])) > 0).all()


@given(st.binary(max_size=40))
def test_arbitrary_replies_give_only_usable_settings(reply):
    assert all(polar.settings_in(reply).values())
    assert all(movesense.rates_in(reply))
