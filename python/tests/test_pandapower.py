import copy
import pickle

import pandapower as pp
import pandapower.networks as networks
import pandas as pd
import pytest
from support import QUICK, feeder, mismatch

import ropf

EXACT = 1e-6


def solved(net, **options):
    """Also checks that the net is left alone until `apply`, and that runpp then agrees."""
    before = copy.deepcopy(net)
    result = ropf.solve(net, **{**QUICK, "gap": 0.1, **options})
    assert pp.toolbox.nets_equal(net, before)
    assert mismatch(net, result) < EXACT
    assert (net.res_bus.va_degree - result.buses.va_deg + 1).mod(360).sub(1).abs().max() < 1e-3
    return result


@pytest.mark.parametrize("side", ["hv", "lv"])
def test_a_tap_on_either_side_takes_the_best_position_that_runpp_finds(side):
    net = feeder(tap_side=side, tap_pos=3 if side == "hv" else -3)
    losses = {}
    for position in range(-6, 7):
        trial = copy.deepcopy(net)
        trial.trafo.tap_pos = position
        pp.runpp(trial, numba=False)
        if trial.res_bus.vm_pu.between(0.95, 1.05).all():
            losses[position] = trial.res_ext_grid.p_mw[0] - 12
    result = solved(net)
    assert net.trafo.tap_pos[7] == min(losses, key=losses.get)
    assert result.upper_bound == pytest.approx(min(losses.values()), rel=1e-4)
    assert result.moves.element.tolist() == [("trafo", 7)]


@pytest.mark.parametrize("side", ["hv", "mv", "lv"])
@pytest.mark.parametrize("at_star", [False, True])
def test_a_tap_of_three_windings_moves(side, at_star):
    net = feeder()
    # A tap on the tertiary saves nothing, so it takes a limit to move it.
    tertiary = pp.create_bus(net, 10, min_vm_pu=0.99 if side == "lv" else 0.9, max_vm_pu=1.1)
    pp.create_load(net, tertiary, 8, 3)
    net.trafo.in_service = False
    pp.create_transformer3w(net, 10, 20, tertiary, "63/25/38 MVA 110/20/10 kV")
    columns = ["tap_side", "tap_at_star_point", "tap_step_degree", "pfe_kw"]
    net.trafo3w.loc[0, columns] = [side, at_star, 0, 0]
    assert solved(net).moves.element.tolist() == [("trafo3w", 0)]


def test_banks_at_one_bus_switch_by_their_own_steps():
    net = feeder()
    pp.create_shunt(net, 30, -2, step=0, max_step=2, vn_kv=21, index=1)
    pp.create_shunt(net, 30, 3, step=1, max_step=1, index=2)
    result = solved(net, locked=[("trafo", 7)])
    assert net.shunt.step.tolist() == [2, 0]
    assert net.trafo.tap_pos[7] == 3
    assert sorted(result.moves.element) == [("shunt", 1), ("shunt", 2)]


def test_iron_losses_count_and_are_warned_of_by_name():
    net = feeder(pfe_kw=80, tap_pos=0)
    with pytest.warns(ropf.RopfWarning, match="iron losses .*: trafo 7") as caught:
        result = solved(net, controls="none")
    assert {w.filename for w in caught if w.category is ropf.RopfWarning} == {__file__}
    assert result.losses_mw == pytest.approx(net.res_ext_grid.p_mw[0] - 12, abs=1e-5)


def test_switches_join_buses_and_open_ends():
    net = feeder()
    joined, behind, dead = pp.create_buses(net, 3, 20)
    pp.create_switch(net, 30, joined, "b")
    pp.create_switch(net, joined, behind, "b", z_ohm=0.5)
    pp.create_load(net, behind, 2, 1)
    cable = pp.create_line_from_parameters(net, 20, dead, 30, 0.1, 0.1, 400, 0.4)
    pp.create_switch(net, dead, cable, "l", closed=False)
    pp.create_load(net, dead, 1)
    with pytest.warns(ropf.RopfWarning, match=f"left out: bus {dead}"):
        result = solved(net)
    assert result.buses.vm[30] == result.buses.vm[joined] > result.buses.vm[behind]


@pytest.mark.filterwarnings("ignore:DC lines")
def test_every_kind_of_injection_is_read():
    net = feeder()
    pp.create_motor(net, 30, 1, 0.8, efficiency_percent=90, loading_percent=80)
    pp.create_ward(net, 30, 0.3, 0.2, 0.1, 0.4)
    pp.create_xward(net, 20, 0.1, 0.2, 0.3, -0.4, 1, 30, 1.01)
    pp.create_storage(net, 30, -1, 5, q_mvar=0.3, scaling=0.5)
    pp.create_asymmetric_load(net, 30, 0.1, 0.2, 0.3, 0.1)
    pp.create_asymmetric_sgen(net, 20, 0.1, 0.2, 0.3, 0.1)
    pp.create_impedance(net, 20, 30, 0.1, 0.3, 10, gf_pu=0.01, bt_pu=0.03)
    pp.create_dcline(net, 10, 30, 2, 1, 0.05, 1, 1, 5, 0, -1, 0, 1)
    solved(net)


def test_dispatch_follows_costs_limits_and_scaling():
    net = feeder()
    limits = {"controllable": True, "min_p_mw": 0, "min_q_mvar": 0, "max_q_mvar": 1}
    pp.create_sgen(net, 30, 1, scaling=0.5, max_p_mw=4, **limits)
    flexible = pp.create_load(net, 20, 1, max_p_mw=9, **limits)
    pp.create_poly_cost(net, 0, "ext_grid", 50)
    pp.create_pwl_cost(net, 0, "sgen", [[0, 3, 10], [3, 4, 90]])
    pp.create_poly_cost(net, flexible, "load", -70, cp2_eur_per_mw2=5)
    result = solved(net)
    assert result.generators.pg_mw["sgen", 0] == pytest.approx(3, abs=1e-4)
    assert net.sgen.p_mw[0] == pytest.approx(6, abs=1e-3)
    # It draws until its marginal benefit, 70 - 10 p, falls to the price.
    assert net.load.p_mw[flexible] == pytest.approx(2, abs=0.03)


def test_a_current_limit_binds_where_runpp_shows_full_loading():
    net = feeder()
    net.line[["max_i_ka", "df", "parallel", "max_loading_percent"]] = [0.2, 0.9, 2, 80]
    pp.create_gen(net, 30, 0, min_p_mw=0, max_p_mw=10, min_q_mvar=0, max_q_mvar=1)
    pp.create_poly_cost(net, 0, "gen", 90)
    pp.create_poly_cost(net, 0, "ext_grid", 10)
    solved(net)
    assert net.res_line.loading_percent[4] == pytest.approx(80, abs=0.01)


def test_the_cost_is_that_of_runopp():
    net = networks.case9()
    result = ropf.solve(net, **QUICK)
    pp.runopp(net, numba=False)
    assert result.upper_bound == pytest.approx(net.res_cost, rel=1e-5)


def test_a_tap_stays_where_it_would_change_the_impedance():
    net = feeder(tap_dependency_table=True, id_characteristic_table=0)
    steps = range(-6, 7)
    net["trafo_characteristic_table"] = pd.DataFrame(
        {"id_characteristic": 0, "step": steps, "angle_deg": 0.0, "vkr_percent": 0.4}
        | {"voltage_ratio": [1 + 0.012 * step for step in steps]}
        | {"vk_percent": [13.0 if step >= 2 else 11.0 for step in steps]}
    )
    with pytest.warns(ropf.RopfWarning, match="change the impedance: trafo 7"):
        solved(net)
    assert net.trafo.tap_pos[7] == 2


def test_a_tap_that_shifts_the_phase_stays():
    with pytest.warns(ropf.RopfWarning, match="change the phase shift: trafo 7"):
        assert solved(feeder(tap_step_degree=60)).moves.empty


@pytest.mark.parametrize(
    ("spoil", "element", "words"),
    [
        (lambda net: pp.create_svc(net, 30, 1, -10, 1, 90), ("svc", 0), "no model"),
        (
            lambda net: pp.create_impedance(net, 20, 30, 0.1, 0.1, 1, xtf_pu=0.2),
            ("impedance", 0),
            "differs by direction",
        ),
        (lambda net: net.line.pop("length_km"), ("line", 4), "length_km has no value"),
        (lambda net: net.bus.drop(30, inplace=True), ("line", 4), "not in the bus table"),
        (
            lambda net: pp.create_gen(net, 30, 1, min_p_mw=5, max_p_mw=2, index=8),
            ("gen", 8),
            "gen 8",
        ),
    ],
)
def test_an_error_names_its_element(spoil, element, words):
    net = feeder()
    spoil(net)
    with pytest.raises(ropf.InputError, match=words) as raised:
        ropf.solve(net, **QUICK)
    assert raised.value.element == element


def test_no_solution_names_the_limit_in_the_way():
    net = feeder()
    net.line.max_i_ka = 0.1
    result = ropf.solve(net, **QUICK)
    assert result.status == "infeasible"
    assert ("line", 4) in result.violations.branch.tolist()
    with pytest.raises(ropf.NoSolutionError, match="line 4"):
        result.apply(net)


def test_a_pickled_result_applies_to_a_copy_but_not_to_another_net():
    result = pickle.loads(pickle.dumps(ropf.solve(feeder(), **QUICK)))
    assert mismatch(feeder(), result) < EXACT
    with pytest.raises(ropf.InputError, match="no trafo 7"):
        result.apply(pp.create_empty_network())


def test_scenarios_name_the_nets_own_elements():
    net = feeder()
    pp.create_line_from_parameters(net, 20, 30, 3, 0.12, 0.11, 300, 0.6, index=9)
    pp.create_sgen(net, 30, 2)
    table = pd.DataFrame(
        [
            {"scenario": "peak", "change": "load_scale", "bus": 30, "value": 1.25},
            {"scenario": "repair", "change": "outage", "branch": ("line", 9)},
        ]
    )
    batch = ropf.batch(net, table, cross_outages=True, **QUICK)
    assert batch.summary.status["repair, line 4"] != "optimal"
    net.load.scaling, net.line.loc[4, "in_service"] = 1.25, False
    assert mismatch(net, batch["peak, line 4"]) < EXACT
    with pytest.raises(ropf.InputError, match="no bus 3 "):
        ropf.batch(net, [{"scenario": "x", "change": "pd_mw", "bus": 3, "value": 1}])
