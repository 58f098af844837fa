"""What is read from a drawing is what a CAD program shows. ezdxf's drawing add-on stands in for one."""

import math

import ezdxf
import numpy as np
import pytest
import shapely
from ezdxf import xclip
from ezdxf.addons.drawing import Frontend, RenderContext, recorder
from readers.samples import drawing, section
from shapely import affinity

import femsettle as fs

SAND = {"layer": "particles"}
TRIANGLE = [(0.2, 0.2), (0.4, 0.2), (0.3, 0.4)]


def read(folder, document, options="", top=""):
    document.saveas(folder / "a.dxf")
    return section(folder / "a.dxf", options, top)


def shown(document):
    """Return the lines on the screen."""
    document.header["$XCLIPFRAME"] = 0
    Frontend(RenderContext(document), screen := recorder.Recorder()).draw_layout(document.modelspace())
    lines = []
    for record, _ in screen.player().recordings():
        if isinstance(record, recorder.PathRecord):
            lines.append(list(record.path.flattening(1e-4)))
        elif isinstance(record, recorder.PointsRecord):
            lines.append(points := record.points.vertices())
            points += points[:1]
        else:
            lines += np.reshape(record.lines.vertices(), (-1, 2, 2)).tolist()
    return shapely.MultiLineString([np.array(line) for line in lines])


def outlines(case):
    return shapely.MultiLineString([shape.to_shapely().exterior for shape in (case.container, *case.bodies)])


def grains(document):
    block = document.blocks.new("grains", base_point=(1, 2))
    block.add_circle((0, 2), 0.5)
    block.add_ellipse((2, 2), (0.4, 0.3), 0.5)
    block.add_lwpolyline([(0.5, 3, 0.4), (1.5, 3, 0), (1, 3.8, -0.2)], "xyb", close=True)
    block.add_arc((1, 1), 0.5, 180, 360)
    block.add_line((0.5, 1), (1.5, 1))
    block.add_solid([(2, 3), (2.4, 3), (2, 3.5), (2.5, 3.4)])


@pytest.mark.parametrize("seed", range(6))
def test_nested_blocks_that_are_turned_mirrored_and_stretched(seed, tmp_path):
    rng, (document, space) = np.random.default_rng(seed), drawing()

    def placing(stretch):
        xscale, yscale = rng.choice([-1, 1], 2) * (1, stretch)
        return {"xscale": xscale, "yscale": yscale, "rotation": rng.uniform(0, 360)}

    grains(document)
    pair = document.blocks.new("pair")
    pair.add_blockref("grains", (-3, 0), placing(1))
    pair.add_blockref("grains", (3, 0), placing(0.8))
    # The add-on does not shear the blocks within a stretched one, so the outer map is applied here.
    reference = space.add_blockref("pair", (0, 0), SAND)
    duct, *lines = shown(document).geoms
    outer = placing(0.6 if seed % 2 else 1)
    outer["xscale"], outer["yscale"] = 0.07 * outer["xscale"], 0.07 * outer["yscale"]
    reference.update_dxf_attribs(outer | {"insert": (0.5, 0.5)})
    lines = affinity.scale(shapely.MultiLineString(lines), outer["xscale"], outer["yscale"], origin=(0, 0))
    lines = affinity.translate(affinity.rotate(lines, outer["rotation"], origin=(0, 0)), 0.5, 0.5)
    case = read(tmp_path, document)
    assert (len(case.particles), case.notes) == (10, ())
    assert shapely.hausdorff_distance(outlines(case), shapely.MultiLineString([duct, *lines.geoms])) < 2e-5


def test_an_array_in_a_scaled_block_without_thickness(tmp_path):
    document, space = drawing()
    document.blocks.new("grain").add_circle((0, 0), 0.4)
    document.blocks.new("array").add_blockref("grain", (0, 0), {"zscale": 0}).grid((2, 2), (1, 2))
    space.add_blockref(
        "array", (0.5, 0.2), SAND | {"xscale": 0.1, "yscale": 0.1, "zscale": 0, "rotation": 90}
    )
    found = sorted((*np.round(body.center, 9), body.radius) for body in read(tmp_path, document).bodies)
    np.testing.assert_allclose(found, [(x, y, 0.04) for x in (0.4, 0.5) for y in (0.2, 0.4)])


def test_a_clipped_block(tmp_path):
    document, space = drawing()
    grains(document)
    clip = xclip.XClip(space.add_blockref("grains", (0.5, 0.5), SAND | {"rotation": 20}).set_scale(0.1))
    clip.set_block_clipping_path([(-1, 1.3), (3, 2.7)])
    case = read(tmp_path, document)
    assert len(case.particles) == 2
    assert shapely.hausdorff_distance(outlines(case), shown(document)) < 2e-3  # It flattens coarsely to clip.
    clip.invert_clipping_path(extents=[(-5, -5), (9, 9)], ignore_acad_compatibility=True)
    assert len(read(tmp_path, document).particles) == 3
    clip.discard_clipping_path()
    clip.set_block_clipping_path([(0, 1.3), (3, 2.7)])
    with pytest.raises(fs.InputError, match=r"clipping boundary .* cuts it"):
        read(tmp_path, document)


@pytest.mark.parametrize(("state", "radii"), [("freeze", [0.05]), ("off", [0.1, 0.05])])
def test_a_frozen_layer_hides_a_whole_block_but_one_that_is_off_only_its_own(state, radii, tmp_path):
    document, space = drawing()
    getattr(document.layers.add("old"), state)()
    block = document.blocks.new("b")
    block.add_circle((0, 0), 0.1, SAND)
    block.add_circle((0, 0.5), 0.1)
    space.add_blockref("b", (0.2, 0.2), {"layer": "old"})
    space.add_circle((0.7, 0.7), 0.05, SAND)
    case = read(tmp_path, document)
    assert [body.radius for body in case.bodies] == radii
    assert "layer old is off or frozen" in case.notes[0]
    assert not read(tmp_path, document, 'ignore = "old"').notes


@pytest.mark.parametrize(
    ("points", "width", "close", "area", "note"),
    [
        ([(0.45, 0.5, 1), (0.55, 0.5, 1)], 0.1, True, math.pi * 0.1**2, ""),
        ([(0.4, 0.5, 1), (0.6, 0.5, 1)], 0.04, True, math.pi * 0.12**2, "outer edge"),
        ([(0.4, 0.4, 0), (0.6, 0.4, 0), (0.6, 0.6, 0), (0.4, 0.6, 0)], 0.1, True, 0.09, "outer edge"),
        ([(0.4, 0.4, 0), (0.6, 0.4, 0), (0.6, 0.6, 0), (0.4, 0.6, 0)], 0.001, True, 0.04, "centre line"),
        ([(0.2, 0.5, 0), (0.6, 0.5, 0)], 0.1, False, 0.04, ""),
    ],
)
def test_wide_polylines(points, width, close, area, note, tmp_path):
    document, space = drawing()
    space.add_lwpolyline(points, "xyb", close=close, dxfattribs=SAND | {"const_width": width})
    case = read(tmp_path, document)
    assert case.particle_areas == pytest.approx([area])
    assert note in case.notes[0] if note else not case.notes


def test_a_wide_container_is_read_by_its_bore(tmp_path):
    document = ezdxf.new("R12")
    widths = {"default_start_width": 2, "default_end_width": 2}
    document.modelspace().add_polyline2d([(-5, 0, 1), (5, 0, 1)], format="xyb", close=True, dxfattribs=widths)
    assert read(tmp_path, document, top='drive = "pressure"').container.radius == pytest.approx(4)


@pytest.mark.parametrize(
    ("points", "radius"), [("fit_points", 0.2), ("control_points", 0.2 * (2 + 3**0.5 / 2) / 3)]
)
def test_a_spline_that_is_closed_only_by_its_flag(points, radius, tmp_path):
    document, space = drawing()
    spline, angles = space.add_spline(dxfattribs=SAND), np.arange(12) * math.tau / 12
    setattr(spline, points, np.column_stack([np.cos(angles), np.sin(angles)]) * 0.2 + 0.5)
    spline.closed = True
    assert read(tmp_path, document).particle_areas == pytest.approx([math.pi * radius**2], rel=1e-3)


def test_sides_on_several_layers_and_axes_on_the_same(tmp_path):
    document = ezdxf.new(setup=["linetypes"])
    space, corners = document.modelspace(), [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]
    for i in range(4):
        space.add_line(corners[i], corners[i + 1], {"layer": f"side {i}"})
    space.add_circle((0.5, 0.5), 0.1, SAND)
    space.add_line((0, 0), (1, 1), SAND | {"linetype": "CENTER2"})
    space.add_hatch(dxfattribs=SAND).paths.add_polyline_path([(0.4, 0.5, 1), (0.6, 0.5, 1)])
    case = read(tmp_path, document)
    assert (case.container.area, case.bodies, case.notes) == (1, (fs.Disc((0.5, 0.5), 0.1),), ())


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda space, on: space.add_line((0.1, 0.1), (0.1, 0.9), on), "lines that close no outline"),
        (lambda space, on: space.add_hatch(dxfattribs=on).paths.add_polyline_path(TRIANGLE), "hatch around"),
        (lambda space, on: space.add_3dface(TRIANGLE, on), "skipped: 1 3DFACE"),
        (lambda space, on: space.add_circle((0.5, 0.5), 0.3, on | {"linetype": "DASHDOT"}), "is dash-dotted"),
    ],
)
def test_what_is_skipped_gets_a_note_until_it_is_ignored(draw, message, tmp_path):
    document, space = drawing()
    space.add_circle((0.7, 0.7), 0.1, SAND)
    draw(space, {"layer": "other"})
    case = read(tmp_path, document)
    assert (len(case.bodies), len(case.notes)) == (1, 1) and message in case.notes[0]
    assert not read(tmp_path, document, 'ignore = ["other"]').notes


def test_a_frame_that_becomes_the_container_gets_a_note(tmp_path):
    document, space = drawing()
    space.add_lwpolyline(
        [(-1, -1), (296, -1), (296, 209), (-1, 209)], close=True, dxfattribs={"layer": "duct"}
    )
    assert "frame of a sheet" in read(tmp_path, document, top='drive = "pressure"').notes[0]


def test_a_container_with_gaps_or_an_external_reference_is_refused(tmp_path):
    document, space = drawing()
    for start, end in [
        ((-1, -1), (1.99, -1)),
        ((2, -1), (2, 1.99)),
        ((2, 2), (-0.99, 2)),
        ((-1, 2), (-1, -0.99)),
    ]:
        space.add_line(start, end, {"layer": "casing"})
    with pytest.raises(fs.InputError, match="layer casing: an outline has a loose end"):
        read(tmp_path, document, top='drive = "pressure"')
    document.add_xref_def("pipe.dxf", "pipe")
    space.add_blockref("pipe", (0.5, 0.5))
    with pytest.raises(fs.InputError, match="'pipe' is an external reference"):
        read(tmp_path, document, 'ignore = "casing"')


def test_every_declared_unit_is_checked(tmp_path):
    document, _ = drawing()
    for document.units in range(25):
        notes = read(tmp_path, document, top='drive = "pressure"\nlength_unit = "10 cm"').notes
        assert bool(notes) == (document.units not in (ezdxf.units.InsertUnits.Unitless, ezdxf.units.DM))
