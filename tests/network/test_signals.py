import numpy as np
import pytest

STUDY = """resolution: 1 ms
parameters: {pace: 1}
populations: {a: {size: 1, model: iaf_psc_exp}}
protocol: {trials: 2, phases: {rest: {duration: 1 s, set: {pace: 0}}, run: {duration: 3 s}}}
record: {signals: [s]}
signals:
"""
STEPS = np.arange(4000)
SECONDS = STEPS / 1000
FROM_FILE = "{file: s.csv, column: speed, unit: cm/s, time_column: time, time_unit: s}"


@pytest.fixture
def signal(bound):
    """The values and the unit of the signal s."""

    def signal(*lines, trial=0):
        network = bound(STUDY + "".join(f"  {line}\n" for line in lines))
        (probe,) = network.plan(network.trials()[trial]).signal_probes
        return probe.values(STEPS), probe.unit

    return signal


def test_an_integral_runs_through_the_phases_with_the_parameters_of_each(signal):
    values, unit = signal("s: integral(speed)", "speed: pace * 20 cm/s")
    np.testing.assert_allclose(values, 20 * np.maximum(SECONDS - 1, 0), atol=1e-9)
    assert unit == "cm"


def test_a_derivative_is_the_slope_over_the_coming_step(signal):
    values, unit = signal("s: derivative(sin(t / 1 s) * 1 m)")
    np.testing.assert_allclose(values[:-1], np.cos(SECONDS + 0.0005)[:-1], atol=1e-7)
    assert unit == "m/s"


def test_a_lowpass_filter_answers_a_step_exponentially(signal):
    values, _ = signal("s: lowpass(phase == 'run', 200 ms)")
    np.testing.assert_allclose(values, 1 - np.exp(-np.maximum(SECONDS - 1, 0) / 0.2), atol=1e-12)


def test_random_knots_are_joined_by_lines_or_held_and_differ_between_trials(signal):
    entry = "s: {value: 'uniform(1, 2)', every: 500 ms, interpolate: %s}"
    (lines, _), (held, _), (other, _) = (
        signal(entry % "linear"),
        signal(entry % "hold"),
        signal(entry % "hold", trial=1),
    )
    np.testing.assert_array_equal(held, np.repeat(lines[::500], 500))
    np.testing.assert_allclose(lines[250:3500:500], (held[:3500:500] + held[500::500]) / 2)
    assert len({*held, *other}) == 16


def test_a_generated_trajectory_stays_on_its_track_and_its_velocity_adds_up_to_it(signal):
    lines = (
        "speed: {value: 'uniform(0.5 m/s, 1.5 m/s)', every: 1 s}",
        "position: 1 m - abs(integral(speed) % 2 m - 1 m)",
    )
    position, _ = signal(*lines, "s: position")
    assert position.min() == 0
    assert 0.999 < position.max() <= 1
    np.testing.assert_allclose(signal(*lines, "s: integral(derivative(position))")[0], position, atol=1e-12)


@pytest.mark.parametrize(
    "content",
    [
        b"time,speed\n0,0\n2.5,5\n4,8\n",
        "\ufeffRat 7\r\nSpeed (cm/s);x;Time (s)\r\n8;1;4\r\n0;1;0\r\n5;1;2,5\r\n".encode(),
        "time\tspeed\n0\t0\n2.5\t5\n\n4\t8\n".encode("utf-16"),
    ],
)
def test_a_file_is_read_as_people_save_it_and_interpolated(tmp_path, signal, content):
    (tmp_path / "s.csv").write_bytes(content)
    values, unit = signal(f"s: {FROM_FILE}")
    np.testing.assert_allclose(values, 2 * SECONDS)
    assert unit == "cm/s"


def test_a_single_column_is_evenly_spaced_and_can_drive_an_input(tmp_path, bound):
    (tmp_path / "s.csv").write_text("1\n2\n3\n4\n")
    signal = "  s: {file: s.csv, unit: nA, every: 1 s, interpolate: hold}\n"
    network = bound(STUDY + signal + "inputs: {d: {to: a, current: s}}")
    table = network.plan(network.trials()[0]).phases[1].inputs[0].mean
    assert table(np.arange(1), np.array([1000, 1999, 2000, 3999])).ravel().tolist() == [2000, 2000, 3000, 4000]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("time,speed\n0,0\n0.001,1\n0.004,1\n", "covers 0 to 4 ms, but the trial runs from 0 to 4000 ms"),
        ("time,speed\n1,0\n9,1\n", "covers 1000 to 9000 ms"),
        ("time,speed\n0,0\n2,\n4,1\n", "no value at 2000 ms"),
        ("time,speed\n0,0\n4,1\n4,2\n", "s.csv:4: line 3 has the same time"),
        ("time (ms),speed\n0,0\n4000,1\n", "`time_unit` is s, but"),
        ("time,sped\n0,0\n4,1\n", "Did you mean sped?"),
    ],
)
def test_a_file_that_could_be_misread_is_refused(tmp_path, refused, content, cause):
    (tmp_path / "s.csv").write_text(content)
    assert cause in refused(f"{STUDY}  s: {FROM_FILE}")


@pytest.mark.parametrize(
    ("signals", "cause"),
    [
        ("  s: integral(r)\n  r: s", "cycle"),
        ("  s: 1 s / (t - 2 s)", "not finite at 2000 ms"),
        ("  s: i", "i is not"),
        ("  s: lowpass(1, (1 + pace) * 1 s)", "the same throughout a trial"),
    ],
)
def test_a_signal_without_a_value_is_refused(refused, signals, cause):
    assert cause in refused(STUDY + signals)
