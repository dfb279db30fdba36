import numpy as np
import pytest
from support import decoder, reference
from wire_formats import gill as frame


def decode(data):
    return decoder("gill-ascii").feed(data)


def first(body):
    return {name: column[0] for name, column in decode(frame(body)).values.items() if not np.isnan(column[0])}


def test_windmaster_capture():
    frames = decode(reference("captures/gill_windmaster/quoted_lines_reframed.txt").read_bytes())
    assert (len(frames.ends), frames.bad) == (11, 0)
    assert [frames.values[name][0] for name in ("u", "v", "w", "ts")] == [0.04, -0.04, 0.06, 25.88]
    assert [frames.values[name][2] for name in "uvw"] == [1.61, -1.51, -0.16]
    assert np.isnan(frames.values["ts"][2])


def test_windobserver_capture():
    frames = decode(reference("captures/gill_windobserver/nbp1406_polar.txt").read_bytes())
    assert (len(frames.ends), frames.bad) == (1667, 0)
    assert [frames.values[name][0] for name in ("wind_direction", "wind_speed", "ts")] == [325, 9.31, 20.63]


def test_units_and_a_lone_speed_of_sound():
    values = first("Q,+010.00,+000.00,-003.60,K,+347.06,00,")
    assert (values["u"], values["w"], values["ts"]) == pytest.approx((10 / 3.6, -1, 25.88), abs=0.01)


def test_polar_analog_and_prt():
    values = first("Q,090,002.00,+000.10,M,+021.50,0A,+2.4181,-0.5000,-50.00C,")
    expected = {"u": 0, "v": 2, "w": 0.1, "ts": 21.5, "diagnostic": 10, "analog1": 2.4181, "analog2": -0.5, "prt": -50}
    assert {name: values[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize("body", ["Q,,,,M,,,07,", "Q,+999.99,+999.99,+999.99,M,+999.99,+999.99,07,"])
def test_a_failed_sample_has_a_status_and_no_values(body):
    assert first(body) == {"diagnostic": 7}


def test_a_corrupt_frame_is_counted_and_the_next_is_read():
    good = frame("Q,+001.00,+002.00,+003.00,M,00,")
    frames = decode(b"WindMaster 2329-700\r\n" + good + good.replace(b"1", b"7") + good[:15] + good)
    assert (frames.values["u"].tolist(), frames.bad) == ([1, 1], 2)
