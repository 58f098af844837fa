import math
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from readers.samples import DISCS, HOLES, INCLUSIONS, discs, section, write_mesh

import femsettle as fs
from femsettle.meshing.session import scratch_model
from femsettle.readers.sections import gmsh_process

PRESSURE = 'drive = "pressure"'
NAMED_HOLES = (
    HOLES + 'Physical Surface("mud") = {4}; Physical Curve("big", 7) = {5}; Physical Curve("small", 8) = {6};'
)
NAMED_INCLUSIONS = INCLUSIONS + 'Physical Surface("mud", 1) = {4}; Physical Surface("sand", 2) = {2, 3};'


def assert_lifted_pair(case):
    """The particles are the regular polygons through the corner nodes."""
    assert sorted(case.container.vertices) == [(0, 0), (0, 1), (1, 0), (1, 1)]
    assert not case.walls and not case.notes
    np.testing.assert_allclose(discs(case)[:, :2], np.array(DISCS)[:, :2], atol=1e-9)
    for particle, (_, _, radius) in zip(case.particles, DISCS, strict=True):
        sides = len(particle.shape.vertices)
        assert 24 <= sides <= 26
        assert particle.shape.area == pytest.approx(sides / 2 * radius**2 * math.sin(math.tau / sides))


def scramble(gmsh):
    """Turn one surface over, spread the tags, add a stray node and lift the plane."""
    mesh = gmsh.model.mesh
    mesh.reverse([(2, 4)])
    mesh.addNodes(2, 4, [99_999], [7, 7, 7])
    tags = mesh.getNodes()[0]
    mesh.renumberNodes(tags, 10**6 + 977 * np.random.default_rng(0).permutation(len(tags)))
    mesh.affineTransform([1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 3.5])


@pytest.mark.parametrize(
    "options",
    [
        {"MshFileVersion": 2.2, "ElementOrder": 2},
        {"MshFileVersion": 2.2, "Binary": 1, "RecombineAll": 1},
        {"MshFileVersion": 4.1, "RecombineAll": 1, "RecombinationAlgorithm": 0, "edit": scramble},
        {"MshFileVersion": 4.1, "Binary": 1, "ElementOrder": 3},
        {"edit": lambda gmsh: gmsh.model.mesh.partition(3)},
    ],
)
def test_dialects_and_cell_types_give_the_same_polygons(options, tmp_path):
    assert_lifted_pair(
        section(write_mesh(tmp_path / "a.msh", NAMED_INCLUSIONS, **options), 'particles = ["sand"]')
    )


@pytest.mark.parametrize(
    ("script", "options"),
    [
        (HOLES, ""),
        (INCLUSIONS, "particles = [2, 3]"),
        (NAMED_HOLES, 'particles = ["BIG", 8]'),
        (NAMED_HOLES, 'holes = "particles"'),
        (HOLES + 'Physical Surface(1) = {4}; Physical Curve("Particles") = {5, 6};', ""),
        (INCLUSIONS + "Physical Surface(1) = {2:4}; Physical Curve(1) = {5, 6};", "particles = 1"),
    ],
    ids=["holes", "entities", "curves", "all holes", "usual name", "curves inside the mesh"],
)
def test_ways_of_marking_particles(script, options, tmp_path):
    assert_lifted_pair(section(write_mesh(tmp_path / "a.msh", script), options))


def test_a_converted_mesh_with_all_groups_in_one_entity(tmp_path):
    path = write_mesh(
        tmp_path / "a.msh", NAMED_INCLUSIONS + 'Physical Surface("all") = {2:4};', MshFileVersion=2.2
    )
    head, cells = path.read_text().split("$Elements\n")
    rows = [
        " ".join([*row[:4], "0", *row[5:]] if row[5:] else row) for row in map(str.split, cells.splitlines())
    ]
    path.write_text(head + "$Elements\n" + "\n".join(rows), encoding="utf-16", newline="\r\n")
    assert_lifted_pair(section(path, 'particles = ["sand"]'))


def test_a_meshed_casing_becomes_the_container(tmp_path):
    script = (
        HOLES
        + """Rectangle(7) = {-1, -1, 0, 3, 3}; Rectangle(8) = {0, 0, 0, 1, 1};
        BooleanDifference(9) = {Surface{7}; Delete;}{Surface{8}; Delete;}; Coherence;
        Physical Surface("steel") = {9}; Physical Surface("mud") = {4};"""
    )
    assert_lifted_pair(section(write_mesh(tmp_path / "a.msh", script), 'walls = ["steel"]'))


def test_walls_may_be_named_with_the_outer_wall_or_left_as_holes(tmp_path):
    script = (
        HOLES
        + 'Physical Surface(1) = {4}; Physical Curve("no slip") = {1:4, 6}; Physical Curve("grain") = {5};'
    )
    case = section(write_mesh(tmp_path / "a.msh", script), 'walls = ["no slip"]')
    assert [body.bounds[2] for body in case.bodies] == pytest.approx([0.35, 0.82])
    assert len(case.walls) == 1
    assert len(section(write_mesh(tmp_path / "b.msh", HOLES), top=PRESSURE).walls) == 2


@pytest.mark.parametrize(
    ("script", "options", "top", "message"),
    [
        (NAMED_INCLUSIONS, "", "", 'unclear what is a particle.* surface 1 "mud", surface 2 "sand"'),
        (NAMED_INCLUSIONS, "", PRESSURE, r"write particles = \[\] if there are none"),
        (NAMED_INCLUSIONS, 'particles = ["snad"]', "", "there is no group 'snad'; the groups are"),
        (NAMED_INCLUSIONS, 'particles = ["mud", "sand"]', "", "leave no fluid"),
        (NAMED_INCLUSIONS, "particles = [2]\nwalls = [2]", "", "both particles and walls name surface 2"),
        (NAMED_HOLES, 'particles = ["big"]', "", r'whether the hole at \(0.75, 0.5\d*\).* curve 8 "small"'),
        (
            INCLUSIONS.replace("0.75", "0.97"),
            'particles = [2, "surface 4"]',
            "",
            r"particle 2 at \(0.9.* touches",
        ),
        (
            NAMED_INCLUSIONS + "Physical Curve(2) = {5};",
            "particles = 2",
            "",
            "2 may mean surface 2 .*, curve 2",
        ),
        (NAMED_HOLES + "Physical Curve(20) = {1:6};", "particles = 20", "", "leave no fluid"),
        (NAMED_HOLES + "Physical Curve(20) = {1};", "particles = 20", "", "do not close"),
        (HOLES + "Disk(9) = {3, 0, 0, 0.2};", "", "", "separate parts"),
        (HOLES + "Extrude {0, 0, 0.1} {Surface{4}; Layers{1};}", "", "", "does not lie in a plane"),
        (HOLES + "Physical Curve(1) = {5};", "", "", "no triangles or quadrilaterals"),
    ],
    ids=lambda value: value if len(value) < 60 else "",
)
def test_an_unclear_mesh_is_refused(script, options, top, message, tmp_path):
    with pytest.raises(fs.InputError, match=rf"a\.msh: .*{message}"):
        section(write_mesh(tmp_path / "a.msh", script), options, top)


@pytest.mark.parametrize("name", ["fixed_wall", "squares_12"])
def test_a_written_mesh_reads_back_with_or_without_names(name, tmp_path):
    case = fs.example(name)
    fs.write_mesh(case, tmp_path / "a.msh")
    for options in ("", 'particles = ["particle_*"]'):
        again = section(tmp_path / "a.msh", options)
        assert len(again.walls) == len(case.walls)
        np.testing.assert_allclose(
            [b.bounds for b in again.bodies], [b.bounds for b in case.bodies], atol=1e-12
        )
        assert {len(body.vertices) for body in again.bodies} == {4}


def test_a_script_keeps_its_circles_and_leaves_no_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "shapes.geo").write_text(HOLES, encoding="utf-8-sig")
    (tmp_path / "a.GEO").write_text('Include "parts/shapes.geo";\nMesh 2;\nSave "stray.msh";\nExit;')
    case = section(tmp_path / "a.GEO")
    assert all(isinstance(body, fs.Disc) for body in case.bodies)
    np.testing.assert_allclose(discs(case), DISCS, rtol=1e-9)
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["a.GEO", "case.toml", "parts", "shapes.geo"]


def test_a_script_keeps_other_curves_closely(tmp_path):
    (tmp_path / "a.geo").write_text('SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 3, 1};')
    assert section(tmp_path / "a.geo", top=PRESSURE).container.area == pytest.approx(3 * math.pi, rel=1e-4)


@pytest.mark.parametrize("prefix", ["", "\n", "$MeshFormat\n", "$Comments\n$EndComments\n"])
def test_a_script_named_msh_is_never_run(prefix, tmp_path):
    (tmp_path / "a.msh").write_text(f'{prefix}Printf("ran") > "{tmp_path}/ran";\n{HOLES}\n$EndElements')
    with pytest.raises(fs.InputError):
        section(tmp_path / "a.msh")
    assert not (tmp_path / "ran").exists()


def test_an_option_file_beside_a_mesh_is_never_run(tmp_path):
    (tmp_path / "a.msh.opt").write_text(f'Printf("ran") > "{tmp_path}/ran";\n')
    assert_lifted_pair(section(write_mesh(tmp_path / "a.msh", HOLES)))
    assert not (tmp_path / "ran").exists()


def test_a_faulty_or_endless_script_is_named(tmp_path, monkeypatch):
    (tmp_path / "a.geo").write_text("Point(1) = {0, 0, 0};\nPiont(2) = {1, 0, 0};\n")
    with pytest.raises(fs.InputError, match=r"'a\.geo', line 2"):
        section(tmp_path / "a.geo")
    (tmp_path / "a.geo").write_text("Sleep 100;")
    monkeypatch.setattr(gmsh_process, "TIME_LIMIT", 1)
    with pytest.raises(fs.InputError, match="did not finish within the limit of 1 s"):
        section(tmp_path / "a.geo")


def test_reading_works_from_a_thread_beside_another_gmsh_session(tmp_path):
    path = write_mesh(tmp_path / "a.msh", HOLES)
    with scratch_model() as gmsh, ThreadPoolExecutor() as pool:
        gmsh.model.occ.addPoint(1, 2, 3)
        gmsh.model.occ.synchronize()
        assert_lifted_pair(pool.submit(section, path).result())
        assert gmsh.model.getEntities() == [(0, 1)]


@pytest.mark.parametrize(
    ("name", "particles", "walls", "fluid_area"),
    [
        ("keyseat", 3, 1, None),
        ("slot", 2, 0, 4 + math.pi / 4 - math.pi * 0.2**2 - 0.3**2),
    ],
)
def test_the_example_scripts(name, particles, walls, fluid_area):
    case = fs.read_case(Path(__file__).parents[2] / "meshes" / f"{name}.toml")
    assert (len(case.particles), len(case.walls)) == (particles, walls)
    assert len(case.container.vertices) <= 4
    assert fluid_area is None or case.fluid_area == pytest.approx(fluid_area)


def from_script(folder, text, options=""):
    (folder / "a.geo").write_text('SetFactory("OpenCASCADE");\n' + text)
    return section(folder / "a.geo", options, PRESSURE)


def test_the_scaling_factor_applies(tmp_path):
    text = "Rectangle(1) = {0, 0, 0, 50, 20}; Mesh.ScalingFactor = 0.001;"
    case = from_script(tmp_path, text)
    assert case.container.bounds == pytest.approx((0, 0, 0.05, 0.02))
    assert "ScalingFactor" in case.notes[0]


def test_surfaces_that_overlap(tmp_path):
    text = "Rectangle(1) = {0, 0, 0, 1, 1}; Disk(2) = {0.5, 0.5, 0, 0.2};"
    with pytest.raises(fs.InputError, match=r"surface 2 overlaps surface 1 at \(0.5, 0.5"):
        from_script(tmp_path, text)
    case = from_script(tmp_path, text, 'walls = ["surface 2"]')
    assert (case.fluid_area, case.notes) == (pytest.approx(1 - math.pi * 0.04), ())
    case = from_script(tmp_path, "Rectangle(1) = {0, 0, 0, 2, 1}; Rectangle(2) = {0, 0, 0, 1, 2};")
    assert case.fluid_area == pytest.approx(3) and "their union" in case.notes[0]


def test_what_lies_in_the_fluid_and_plays_no_part_gets_a_note(tmp_path):
    text = "Rectangle(1) = {0, 0, 0, 1, 1}; Circle(9) = {0.5, 0.5, 0, 0.2};"
    assert "read as fluid: curve 9" in from_script(tmp_path, text).notes[0]
    assert not from_script(tmp_path, text, 'ignore = "curve 9"').notes
    path = write_mesh(tmp_path / "a.msh", INCLUSIONS)
    assert "read as fluid: surface 3" in section(path, "particles = [2]").notes[0]
    assert not section(path, "particles = [2, 3]").notes


def test_a_call_of_the_shell_is_announced(tmp_path):
    text = "Rectangle(1) = {0, 0, 0, 1, 1};\n"
    assert "calls the shell" in from_script(tmp_path, text + 'SystemCall "true";').notes[0]
    assert not from_script(tmp_path, text + '// SystemCall "true";\nPhysical Surface("System") = {1};').notes
