"""The solvers, against closed forms and SciPy."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

LINEAR = """
model linear:
    state:
        V_m mV = 0 mV
        swing real = 1
        swing' 1/ms = 0 / (1 ms)
        kicked real = 0
        leaky real = 1
    parameters:
        tau_m ms = 10 ms
        tau_syn ms = 2 ms
        omega 1/ms = 3 / (1 ms)
    equations:
        kernel alpha = t / tau_syn * exp(-t / tau_syn)
        kernel impulse = delta(t)
        inline drive mV = convolve(alpha, spikes) * 1 mV + bias
        V_m' = (drive - V_m) / tau_m
        swing'' = -omega**2 * swing
        kicked' = -kicked / tau_m + 2 * convolve(impulse, spikes) / (1 ms)
        leaky' = 1 / (1 ms) - leak * leaky
    input:
        spikes <- spike
        bias mV <- continuous
        leak 1/ms <- continuous
    update:
        integrate_odes()
"""
NONLINEAR = """
model nonlinear:
    state:
        x real = 2
        y real = 0
        forced real = 0
        held boolean = false
    parameters:
        mu real = 1
        growth real = 0
    equations:
        x' = (y + growth * x * x) / (1 ms)
        y' = (mu * (1 - x**2) * y - x) / (1 ms)
        forced' = cos(t / (1 ms)) / (1 ms)
    update:
        if held:
            integrate_odes(y)
        else:
            integrate_odes(x, y, forced)
"""
DELAYED = """
model delayed:
    state:
        x real = 1
        total real = 0
    parameters:
        lag ms = 1 ms
    equations:
        x' = -x / (5 ms)
        total' = x(t - lag) / (1 ms)
    update:
        integrate_odes()
"""


def van_der_pol(mu, duration):
    def slopes(t, y):
        return y[1], mu * (1 - y[0] ** 2) * y[1] - y[0]

    return solve_ivp(slopes, (0, duration), (2, 0), method="DOP853", rtol=1e-12, atol=1e-12).y[0, -1]


@pytest.mark.parametrize("resolution", [0.01, 1, 50])
def test_linear_equations_are_exact_also_for_equal_time_constants(instances, resolution):
    taus = np.array([2, 10, 10 + 1e-9, 10 - 1e-13, 0.001, 1e5])
    cells = instances(LINEAR, taus.size, resolution, values={"tau_syn": taus})
    cells.advance(spikes=3)
    cells.advance(5, bias=0.5)
    for tau, found in zip(taus, cells["V_m"], strict=True):
        matrix = np.array([[-0.1, 0.1, 0, 0.05], [0, -1 / tau, 1 / tau, 0], [0, 0, -1 / tau, 0], [0, 0, 0, 0]])
        assert found == pytest.approx((expm(matrix * 5 * resolution) @ [0, 0, 3, 1])[0], rel=1e-9)


def test_equal_time_constants_give_the_closed_form(instances):
    cell = instances(LINEAR, values={"tau_syn": 10})
    cell.advance(spikes=1)
    time = 0.1 * np.arange(1, 301)
    np.testing.assert_allclose(cell.trace("V_m", 300)[:, 0], (time / 10) ** 2 / 2 * np.exp(-time / 10), rtol=1e-12)


def test_a_second_order_equation_oscillates_without_drift(instances):
    cell = instances(LINEAR)
    cell.advance(10_000)
    assert cell["swing"] == pytest.approx(np.cos(3000), abs=1e-10)


def test_a_delta_kernel_makes_a_jump_at_the_end_of_its_step(instances):
    cell = instances(LINEAR)
    cell.advance(spikes=1.5)
    assert cell["kicked"] == 3
    cell.advance(100)
    assert cell["kicked"] == pytest.approx(3 / np.e)


def test_a_rate_that_is_an_input_is_exact_and_may_be_zero(instances):
    cells = instances(LINEAR, 2)
    cells.advance(10, leak=[0, 4])
    assert cells["leaky"] == pytest.approx([2, 0.25 + 0.75 * np.exp(-4)], rel=1e-13)


def test_an_inline_expression_is_read_with_the_last_inputs(instances):
    cell = instances(LINEAR)
    cell.advance(spikes=1)
    cell.advance(20, bias=7)
    assert cell["drive"] == pytest.approx(7 + 1 / np.e)


def test_a_changed_parameter_acts_from_then_on_and_leaves_the_state(instances):
    cells = instances(LINEAR, 20, values={"V_m": 1})
    cells.advance(100)
    cells["tau_m"] = taus = np.linspace(1, 20, 20)
    cells.advance(100)
    cells["tau_m"] = 5
    cells.advance(100)
    np.testing.assert_allclose(cells["V_m"], np.exp(-1 - 10 / taus - 2), rtol=1e-12)


def test_single_precision_keeps_a_slow_time_constant(instances):
    cell = instances(LINEAR, precision="single", values={"V_m": 1, "tau_m": 5000})
    cell.advance(50_000)
    assert cell["V_m"] == pytest.approx(1 / np.e, rel=2e-5)


@pytest.mark.parametrize(("solver", "order"), [("euler", 1), ("rk4", 4)])
def test_a_fixed_step_solver_converges_at_its_order(instances, solver, order):
    errors = []
    for resolution in 0.04, 0.02:
        cell = instances(NONLINEAR, 1, resolution, solver=solver, substeps=4)
        cell.advance(round(2 / resolution))
        errors.append([cell["x"][0] - van_der_pol(1, 2), cell["forced"][0] - np.sin(2)])
    np.testing.assert_allclose(np.log2(np.divide(*errors)), order, atol=0.15)


@pytest.mark.parametrize("precision", ["double", "single"])
def test_the_adaptive_solver_follows_stiff_and_easy_neurons_in_one_pack(instances, precision):
    mus = [0.1, 1, 5, 100]
    cells = instances(NONLINEAR, 4, 1, precision=precision, values={"mu": mus})
    cells.advance(10)
    np.testing.assert_allclose(cells["x"], [van_der_pol(mu, 10) for mu in mus], atol=1e-4)
    np.testing.assert_allclose(cells["forced"], np.sin(10), atol=1e-4)


def test_a_result_depends_on_neither_lane_nor_neighbours(instances):
    mus = np.random.default_rng(0).lognormal(1, 1.5, 37)
    together = instances(NONLINEAR, mus.size, 0.5, values={"mu": mus, "held": mus > 10})
    together.advance(40)
    for index in 0, 7, 20, 36:
        alone = instances(NONLINEAR, 1, 0.5, values={"mu": mus[index], "held": mus[index] > 10})
        alone.advance(40)
        assert (alone["x"][0], alone["y"][0]) == (together["x"][index], together["y"][index])


def test_a_variable_left_out_of_integrate_odes_stands_still_for_the_others(instances):
    cells = instances(NONLINEAR, 2, values={"held": [1, 0]})
    cells.advance(10)
    assert cells["x"] == pytest.approx([2, van_der_pol(1, 1)], abs=1e-5)
    assert cells["y"][0] == pytest.approx(-2 / 3 * (1 - np.exp(-3)), abs=1e-5)


def test_a_blow_up_is_found_and_spares_its_neighbours(instances):
    cells = instances(NONLINEAR, 11, values={"growth": 5.0 * (np.arange(11) == 9), "mu": 0})
    assert cells.call("non_finite_instance") == -1
    cells.advance(10)
    assert cells.call("non_finite_instance") == 9
    assert cells["x"][10] == pytest.approx(2 * np.cos(1), abs=1e-5)


def test_a_delayed_variable_is_zero_until_its_delay_has_passed(instances):
    lags = np.array([0, 3, 10, 25, 40])
    cells = instances(DELAYED, lags.size, values={"lag": 0.1 * lags})
    cells.advance(30)
    assert cells["total"] == pytest.approx([0.1 * np.exp(-0.02 * np.arange(30 - lag)).sum() for lag in lags])


def test_a_difference_of_exponentials_and_a_kernel_of_second_order_give_their_closed_forms(instances):
    model = """
model shapes:
    state:
        ringing real = 0
        ringing' 1/s = 500 / (1 s)
    parameters:
        tau s = 0.002 s
    equations:
        kernel difference = exp(-t / tau) - exp(-3 * t / tau)
        kernel ringing'' = -ringing / tau**2
        inline first real = convolve(difference, spikes)
        inline second real = convolve(ringing, spikes)
    input:
        spikes <- spike
    update:
        integrate_odes()
"""
    cells = instances(model)
    cells.advance(spikes=3)
    cells.advance(50)
    assert cells["first"] == pytest.approx(3 * (np.exp(-2.5) - np.exp(-7.5)), rel=1e-12)
    assert cells["second"] == pytest.approx(3 * np.sin(2.5), rel=1e-12)
