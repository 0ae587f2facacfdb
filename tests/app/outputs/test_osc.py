import socket
from contextlib import closing

import pytest

from stream_lye.outputs import live
from stream_lye.outputs.osc import OscOutput
from tests.app.outputs.receivers import OscReceiver
from tests.app.outputs.results import AHEAD, FEEDBACK, UP, judged, stride
from tests.drivers.lsl.sender import wait_until

NEUTRAL = {"status": 1, "change": 0, "change_percent": 0.0}


@pytest.fixture
def receiver():
    with closing(OscReceiver()) as receiver:
        yield receiver


@pytest.fixture
def output(receiver, monkeypatch, request):
    monkeypatch.setattr(live, "STALE_S", 600.0)
    with closing(OscOutput(receiver.address, getattr(request, "param", ["walk"]))) as output:
        yield output


def await_display(receiver, path, expected):
    """Until a display that holds the last number of each address shows `expected`."""
    wait_until(
        lambda: all(receiver.numbers(f"{path}/{k}")[-1:] == [v] for k, v in expected.items()),
        receiver.messages,
    )


def test_a_display_follows_a_measure_from_announcement_to_close(receiver, output):
    path = "/stream-lye/acc_vt"
    output.announce("walk", [UP, AHEAD])
    await_display(receiver, path, NEUTRAL)
    assert receiver.numbers(f"{path}/lye") == []

    good = {"lye": 1.25, "status": 0, "quick": 1.5, "change": 1, "change_percent": 25.0}
    output.send(stride(60, UP, AHEAD, **FEEDBACK))
    await_display(receiver, path, good)

    output.send(stride(61, UP, AHEAD, lye=2.0, status="missing-data", **FEEDBACK))
    await_display(receiver, path, NEUTRAL | {"status": 2, "lye": 2.0})

    output.send(stride(62, AHEAD, change="more-stable"))
    await_display(receiver, "/stream-lye/acc_ap", {"status": 0, "change": -1})
    await_display(receiver, path, NEUTRAL)

    output.close()
    await_display(receiver, "/stream-lye/acc_ap", NEUTRAL)


def test_a_value_goes_stale_by_itself_and_that_is_repeated(receiver, output, monkeypatch):
    monkeypatch.setattr(live, "STALE_S", 0.1)
    output.announce("walk", [UP])
    output.send(stride(60, UP, stride_s=0.1, **FEEDBACK))
    wait_until(lambda: receiver.numbers("/stream-lye/acc_vt/status")[-3:] == [0, 1, 1], "repeats")
    await_display(receiver, "/stream-lye/acc_vt", NEUTRAL)


@pytest.mark.parametrize("output", [["walk", "lab {1}"]], indirect=True)
def test_addresses_are_safe_and_tell_sources_and_methods_apart(receiver, output):
    signals = ["Zoë:L ank/*", "Zoe?L#ank[]"]
    mocap = [
        UP._replace(source="lab {1}", signal=signal, method=method)
        for signal in signals
        for method in ("mehdizadeh", "wolf")
    ]
    output.announce("walk", [UP])
    output.send(stride(59, UP))
    output.announce("lab {1}", mocap)

    output.send(stride(60, UP))
    output.send(stride(60, *mocap))
    output.close()
    receiver.close()
    assert [to for to, _ in receiver.messages if to.endswith("/lye")] == [
        "/stream-lye/walk/acc_vt/lye",
        "/stream-lye/walk/acc_vt/lye",
        "/stream-lye/lab__1_/Zoe_L_ank__/mehdizadeh/lye",
        "/stream-lye/lab__1_/Zoe_L_ank__/wolf/lye",
        "/stream-lye/lab__1_/Zoe_L_ank___2/mehdizadeh/lye",
        "/stream-lye/lab__1_/Zoe_L_ank___2/wolf/lye",
    ]


def test_a_fault_between_strides_is_raised_and_values_still_go_stale(receiver, output, monkeypatch):
    monkeypatch.setattr(live, "STALE_S", 0.1)
    faults = [RuntimeError("a bug")]

    def repeat(*_):
        if faults:
            raise faults.pop()

    monkeypatch.setattr(output, "_repeat", repeat)
    output.announce("walk", [UP])
    wait_until(lambda: not faults, "the fault")
    with pytest.raises(RuntimeError, match="a bug"):
        output.send(stride(60, UP, stride_s=0.1))
    wait_until(lambda: receiver.numbers("/stream-lye/acc_vt/status") == [0, 1], "withdrawal")


@pytest.mark.parametrize("output", [["walk", "feet"]], indirect=True)
def test_several_sources_give_one_verdict(receiver, output, monkeypatch):
    output.announce("walk", [UP])
    output.announce("feet", [UP._replace(source="feet")])
    await_display(receiver, "/stream-lye", {"verdict": 0})
    for one, shown in [
        (judged(1, "more-stable", 70, 0.75), {"verdict": 5, "score": 70, "deviation": 0.75}),
        (judged(1, "steady", 50, 1, "feet"), {"verdict": 2, "score": 50}),
        (judged(2, "disturbed", 10, 3), {"verdict": 3, "score": 10, "deviation": 3}),
        (judged(3, "unsure"), {"verdict": 2, "score": 50}),
    ]:
        output.send([one])
        await_display(receiver, "/stream-lye", shown)
    monkeypatch.setattr(live, "STALE_S", 0.1)
    output.send([judged(3, "steady", 50, 1, "feet")])
    await_display(receiver, "/stream-lye", {"verdict": 0})


def test_the_verdict_goes_out_before_the_exponents(receiver, output):
    output.announce("walk", [UP])
    output.send([judged(60, "steady", 52, 1), *stride(60, UP)[1:]])
    await_display(receiver, "/stream-lye/acc_vt", {"lye": 1.25})
    order = receiver.messages.index
    assert order(("/stream-lye/verdict", 2)) < order(("/stream-lye/acc_vt/lye", 1.25))


def test_an_unknown_kind_of_result_does_not_cost_a_stride_its_readings(receiver, output):
    output.announce("walk", [UP])
    with pytest.raises(AssertionError, match="unheard of"):
        output.send([judged(60, "steady", 52, 1), "unheard of", *stride(60, UP)[1:]])
    await_display(receiver, "/stream-lye", {"verdict": 2, "acc_vt/lye": 1.25, "acc_vt/status": 0})


def test_a_receiver_may_start_late(receiver, output):
    receiver.close()
    output.announce("walk", [UP])
    for end in range(60, 100):
        output.send(stride(end, UP))
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as late:
        late.bind(("127.0.0.1", int(receiver.address.partition(":")[2])))
        late.settimeout(60)
        output.send(stride(100, UP))
        assert late.recv(4096).startswith(b"/stream-lye/")


@pytest.mark.parametrize(
    "address", ["", "9000", "127.0.0.1", ":9000", "127.0.0.1:0", "127.0.0.1:65536", "osc://a:1"]
)
def test_a_bad_address_is_refused_with_an_example(address):
    with pytest.raises(ValueError, match=r"HOST:PORT.*127\.0\.0\.1:9000"):
        OscOutput(address, ["walk"])


def test_an_impossible_host_is_refused():
    with pytest.raises(ValueError, match="IP address"):
        OscOutput("a..b:9000", ["walk"])  # Refused before any name server is asked.
