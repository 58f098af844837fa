"""The summary says in words what the numbers prove, and no more."""

import math
import re
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import femsettle as fs
from femsettle.report.wording import at_least, at_most
from femsettle.results.physical import reynolds_number


def words(result):
    return " ".join(result.summary().split())


def lifted_pair(length=1e-3, size=100, **data):
    source = fs.example("lifted_pair")
    units = fs.Units(length, **{"fluid_density": 1200, "solid_density": 2650, **data})
    shapes = [particle.shape.transformed(scale=size) for particle in source.particles]
    particles = [fs.Particle(shape, units.buoyancy()) for shape in shapes]
    return fs.critical(
        fs.Case(source.container.transformed(scale=size), particles, units=units), method="arcs"
    )


def pipe(**data):
    return fs.Case(fs.Disc((0, 0), 20), drive="pressure", units=fs.Units(1e-3, **data))


def test_without_units():
    text = words(fs.critical(fs.example("lifted_pair"), method="arcs"))
    assert "The particles settle if the yield number Y is below Y_c = 0.0400025" in text
    assert "arcs of radius 0.2001. Then particle 1 sinks; particle 2 is carried up." in text
    assert "long cylinders" in text
    assert "not spheres" in text


def test_the_least_yield_stress_and_the_safety_factor():
    text = words(lifted_pair(yield_stress=12))
    assert "The particles settle. The least yield stress that holds the particles is 56.88 Pa." in text
    assert "The fluid has 12 Pa: a safety factor of 0.211," in text


def test_other_units():
    assert "56.88 Pa (118.8 lbf/100ft^2)" in words(lifted_pair(0.0254, 100 / 25.4))
    assert "radius 20.01 mm" in words(lifted_pair(0.1, 1))


def test_only_an_upper_bound_proves_that_particles_are_held():
    arcs = lifted_pair(yield_stress=60)
    assert "are held, as far as the lower bound on Y_c tells" in words(arcs)
    assert "The particles are held. " in words(replace(arcs, upper=1.01 * arcs.value))
    assert "Too close to call" in words(replace(arcs, upper=1.1 * arcs.value))


def test_bubbles_rise_and_neutral_particles_stay():
    text = words(lifted_pair(solid_density=0, yield_stress=1))
    assert "The particles rise." in text
    assert "particle 1 rises; particle 2 is carried down" in text
    assert "Nothing moves, whatever the yield stress" in words(lifted_pair(solid_density=1200))


def test_each_particle_gets_its_speed(run):
    speeds = re.findall(r"particle \d: ([\d.]+) mm/s down", run.summary())
    millimetres = 1450 * 9.80665 * 1e-6 / 0.5 * 1e3
    expected = [velocity * millimetres for velocity in run.flows[1].particle_velocities]
    assert list(map(float, speeds)) == pytest.approx(expected, rel=1e-3)
    assert re.search(r"\n +[\d.]+ +4 .* this fluid\n +1\.2 .* no flow\n", run.summary())


def test_a_pipe_follows_buckingham_and_reiner():
    case = pipe(yield_stress=10, consistency=0.5, pressure_gradient=2000)
    text = words(fs.sweep(case, yield_numbers=[case.units.yield_number(case)]))
    assert "The fluid flows. The start-up pressure gradient is 1,000 Pa/m." in text
    litres = math.pi * 0.02**4 * 2000 / (8 * 0.5) * (1 - 4 / 3 * 0.5 + 0.5**4 / 3) * 6e4
    assert float(re.search(r"flow rate is ([\d.]+) L/min", text)[1]) == pytest.approx(litres, rel=0.01)


def test_a_pipe_without_a_gradient_gets_a_table_of_them():
    text = words(fs.sweep(pipe(yield_stress=10, consistency=0.5), fractions=[0, 0.5], tol=0.1))
    assert "Y/Y_c gradient (Pa/m) flow rate (m^3/s)" in text
    assert re.search(r" 0 - - 100 % .* 0\.5 2000 \d\.\d+e-05", text)


def test_a_fast_flow_gets_a_caution():
    flow = fs.flow(pipe(yield_stress=0, consistency=1e-3, pressure_gradient=10, fluid_density=1000), 0)
    assert reynolds_number(flow) == pytest.approx(1000 * (10 * 0.02**2 / 8e-3) * 0.04 / 1e-3, rel=0.02)
    assert "Reynolds number of about 20,000" in words(flow)


def test_shortfalls_stand_out(run):
    assert "within the" in words(run)
    assert "CONVERGE" not in words(run)
    upwind = replace(run.upwind, extrapolated=2 * run.critical.value)
    assert "100 % above" in words(replace(run, upwind=upwind))
    assert "MORE THAN" in words(replace(run, upwind=upwind))
    assert "NOT CONVERGED" in words(replace(run.flows[0], converged=False))
    assert "tolerance of 0.02 was not reached" in words(replace(run.critical, converged=False))


@given(st.floats(1e-30, 1e30))
def test_printed_bounds_are_bounds(value):
    assert (
        value * (1 - 2e-6) <= float(at_least(value)) <= value <= float(at_most(value)) <= value * (1 + 2e-6)
    )
