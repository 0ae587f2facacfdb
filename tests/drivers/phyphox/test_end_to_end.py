"""A walk through the simulated phone and a whole session gives the exponents of its file."""

import numpy as np

import stream_lye as lye
from tests.drivers.lsl.sender import wait_until
from tests.drivers.phyphox.phone import Phone, eight_digits

WALK_S = 85


def exponents(results):
    return [
        (one.end, one.signal, one.status, one.lye)
        for one in results
        if isinstance(one, lye.Estimate)
    ]


def test_a_real_phone_walk_gives_the_exponents_of_its_file(data, keep, iphone, tmp_path):
    rows = np.loadtxt(data / "walks" / "oxford-s1-neckpouch.csv", delimiter=",", skiprows=1)
    rows[:, 0] -= rows[0, 0]
    rows = rows[rows[:, 0] < WALK_S]
    rows = rows if iphone else eight_digits(rows)
    path, log = tmp_path / "walk.csv", tmp_path / "walk.xdf"
    np.savetxt(path, rows, delimiter=",", header="time,acc_x,acc_y,acc_z", comments="")
    expected = exponents(lye.analyse(path))

    phone, live = keep(Phone(rows[:, 0], rows[:, 1:], iphone=iphone)), []
    with lye.Session([f"phyphox:http://{phone.address}/"], record=log, on_result=live.append):
        wait_until(lambda: len(phone.taken) == len(rows), "the end of the walk")
        phone.pause()  # so that an iPhone's last reply is whole
        phone.obeys, asked = False, len(phone.requests)
        wait_until(lambda: len(phone.requests) > asked + 4, "one more reply")

    assert len(expected) > 50
    assert exponents(live) == expected
    assert len(lye.read_recording(log).times) == len(rows)
