import numpy as np
import pytest
from PIL import Image
from readers.samples import DISCS, discs, paint, section, write_image
from scipy import ndimage

import femsettle as fs

PAIR = fs.example("lifted_pair")
PLACED = "width = 1.1\norigin = [-0.05, -0.05]\n"
PRESSURE = 'drive = "pressure"'


def assert_pair(case):
    assert case.container.bounds == pytest.approx((0, 0, 1, 1), abs=2e-3)
    assert not case.walls
    np.testing.assert_allclose(discs(case), DISCS, atol=1e-3)


@pytest.mark.parametrize("samples", [1, 3])
@pytest.mark.parametrize("rotation", [0, 3, 22, 45])
def test_staircases_do_not_inflate_perimeters(rotation, samples, tmp_path):
    shapes = [
        fs.Rectangle((0.15, 0.2), (0.4, 0.4), rotation),
        fs.Ellipse((0.45, 0.7), (0.17, 0.08), rotation),
        fs.Sector((0.7, 0.35), 0.14, 290, rotation),
        fs.Disc((0.8, 0.65), 0.05),
    ]
    case = fs.Case(fs.Disc((0.5, 0.5), 0.5), shapes)
    traced = section(write_image(tmp_path / "a.png", paint(case, 440, samples=samples)), PLACED)
    assert not traced.notes
    for found, true in zip((traced.container, *traced.bodies), (case.container, *shapes), strict=True):
        assert found.area == pytest.approx(true.area, rel=0.01)
        assert found.to_shapely().length == pytest.approx(true.to_shapely().length, rel=0.01)
        assert found.to_shapely().hausdorff_distance(true.to_shapely()) < 1.5 * 1.1 / 440
        assert len(found.outline.starts) <= 40


@pytest.mark.parametrize(
    ("colours", "name", "options"),
    [
        ((0, 128, 255), "a.jpg", {"quality": 90}),
        ((0, 255, 128), "a.png", {}),
        ((255, 200, 0), "a.bmp", {}),
        ((0, 255, 0), "a.png", {}),
        ((0, 1, 2), "a.TIF", {"compression": "tiff_lzw"}),
        ((0, 30000, 65535), "a.tiff", {"dtype": np.uint16}),
        ((-1, 0, 1), "a.tif", {"dtype": np.float32}),
        (((255, 255, 255), (0, 90, 200), (200, 90, 0)), "a.png", {}),
        (((0, 0, 0, 0), (0, 0, 0, 255), (255, 0, 0, 255)), "a.png", {}),
    ],
)
def test_the_colours_are_told_by_their_nesting(colours, name, options, tmp_path):
    values = paint(PAIR, 220, colours=colours, samples=3)
    case = section(write_image(tmp_path / name, values, **options), PLACED)
    assert_pair(case)
    assert not case.notes


def test_a_crowd_whose_outlines_dwarf_the_container(tmp_path):
    places = (np.arange(18) + 0.5) / 18
    crowd = fs.Case(PAIR.container, [fs.Disc((x, y), 0.021) for x in places for y in places])
    case = section(write_image(tmp_path / "a.png", paint(crowd, 550)), PLACED)
    assert len(case.particles) == 18**2
    assert case.particle_areas.sum() == pytest.approx(crowd.particle_areas.sum(), rel=0.003)


def test_a_blurred_and_noisy_scan(tmp_path):
    values = ndimage.gaussian_filter(paint(PAIR, 440, colours=(30, 120, 220)), 1.5)
    values += np.random.default_rng(1).normal(0, 6, values.shape)
    case = section(write_image(tmp_path / "a.png", values), PLACED)
    assert_pair(case)
    assert not case.notes


@pytest.mark.parametrize("colours", [(0, 128, 255), (0, 0, 255), (0, 255, 0)])
def test_the_frame_is_the_wall_where_the_fluid_reaches_it(colours, tmp_path):
    case = section(write_image(tmp_path / "a.png", paint(PAIR, 200, margin=0, colours=colours)))
    assert_pair(case)
    assert sorted(case.container.vertices) == [(0, 0), (0, 1), (1, 0), (1, 1)]


@pytest.mark.parametrize("colours", [(0, 128, 255), (0, 255, 128), (0, 255, 0)])
def test_a_frame_of_one_pixel(colours, tmp_path):
    values = np.pad(paint(PAIR, 250, margin=0, colours=colours), 1)
    assert_pair(
        section(write_image(tmp_path / "a.png", values), "pixel_size = 0.004\norigin = [-0.004, -0.004]")
    )


def test_patches_in_the_colour_of_the_outside_are_walls(tmp_path):
    case = section(write_image(tmp_path / "a.png", paint(fs.example("fixed_wall"), 220)), PLACED)
    assert [wall.bounds for wall in case.walls] == [pytest.approx((0.65, 0.45, 0.8, 0.6), abs=2e-3)]
    path = write_image(tmp_path / "b.png", paint(PAIR, 220, colours=(0, 255, 0)))
    assert len(section(path, top=PRESSURE).walls) == 2
    assert_pair(section(path, PLACED + 'holes = "particles"', PRESSURE))
    assert_pair(section(path, PLACED + 'particles = ["black"]'))


def test_colours_may_be_named_and_pixels_measured(tmp_path):
    values = paint(PAIR, 220, colours=((0, 0, 0), (255, 255, 255), (255, 0, 0)))
    values[:, 110:][values[:, 110:, 0] > values[:, 110:, 1]] = (0, 0, 255)
    path = write_image(tmp_path / "a.png", values)
    with pytest.raises(fs.InputError, match=r'unclear what is a particle.* "#0000ff"'):
        section(path)
    case = section(
        path, 'particles = ["red"]\nwalls = ["#0000ff"]\npixel_size = "50 µm"', 'length_unit = "mm"'
    )
    assert (case.size, case.particles[0].shape.radius, case.walls[0].radius) == pytest.approx(
        (10, 1, 0.7), rel=0.01
    )
    with pytest.raises(fs.InputError, match="pixel_size or width is missing"):
        section(path, "", 'length_unit = "mm"')


def test_specks_are_dropped_with_a_warning(tmp_path, caplog):
    values = paint(PAIR, 220)
    values[30, 30] = values[50:52, 170:173] = 255
    values[3, 3] = 128
    assert_pair(section(write_image(tmp_path / "a.png", values), PLACED))
    assert "ignored 3 specks" in caplog.text


@pytest.mark.parametrize(
    ("rows", "columns", "grey", "message"),
    [
        (
            slice(100, 120),
            slice(10, 50),
            255,
            r"the particle at pixel \(\d+, 1\d\d\) from the top left touches a wall",
        ),
        (slice(None), slice(100, 110), 0, "the fluid falls into separate parts"),
        (slice(None), slice(None), np.arange(220) // 28 * 36, "more than 6 colours"),
    ],
)
def test_a_faulty_mask_is_refused(rows, columns, grey, message, tmp_path):
    values = paint(PAIR, 220)
    values[rows, columns] = grey
    with pytest.raises(fs.InputError, match=message):
        section(write_image(tmp_path / "a.png", values))


def test_a_huge_image_or_a_stack_is_refused(tmp_path):
    Image.new("1", (6000, 6000)).save(tmp_path / "a.png")
    with pytest.raises(fs.InputError, match="6,000 by 6,000 pixels; the limit is 25,000,000"):
        section(tmp_path / "a.png")
    page = Image.new("L", (20, 20))
    page.save(tmp_path / "a.tif", save_all=True, append_images=[page])
    with pytest.raises(fs.InputError, match="a stack of images"):
        section(tmp_path / "a.tif")


def disc_at(x, y, radius, rows=200, columns=200):
    down, across = np.mgrid[:rows, :columns] + 0.5
    return np.hypot(across - x, down - y) < radius


def ring_of_labels(labels):
    return sum(
        label * disc_at(100 + 70 * np.cos(i / 2), 100 + 70 * np.sin(i / 2), 8)
        for i, label in enumerate(labels)
    )


@pytest.mark.parametrize(("labels", "dtype"), [(range(1, 13), np.uint16), ((1, 40, 41), np.uint8)])
def test_a_label_image(labels, dtype, tmp_path):
    path = write_image(tmp_path / "a.png", ring_of_labels(labels), dtype)
    case = section(path, "pixel_size = 1")
    assert discs(case)[:, 2] == pytest.approx([8] * len(labels), rel=0.02)
    assert "looks like a label image" in case.notes[0]
    case = section(path, "labels = true\nwalls = [1]")
    assert (len(case.particles), len(case.walls), case.notes) == (len(labels) - 1, 1, ())
    with pytest.raises(fs.InputError, match="unclear what the labels"):
        section(path, "particles = [1]")


def test_labels_that_touch_and_greys_that_are_close_get_a_note(tmp_path):
    values = np.maximum(1 * disc_at(90, 100, 20), 2 * disc_at(120, 100, 20))
    assert "labels that touch" in section(write_image(tmp_path / "a.png", values), "labels = true").notes[0]
    values = paint(PAIR, 220) + 5 * disc_at(110, 40, 10, 220, 220)
    assert "are read as one" in section(write_image(tmp_path / "a.png", values)).notes[0]


@pytest.mark.parametrize("name", ["a.png", "a.tif", "a.bmp"])
def test_unequal_resolution(name, tmp_path):
    path = write_image(tmp_path / name, paint(PAIR, 440, samples=2)[::2], dpi=(200, 100))
    with pytest.raises(fs.InputError, match="unequal resolution, with pixels 2 times as high"):
        section(path, PLACED)
    assert_pair(section(path, "pixel_size = [0.0025, 0.005]\norigin = [-0.05, -0.04875]"))


@pytest.mark.parametrize("width", [1, 2, 4])
@pytest.mark.parametrize("top", ["", PRESSURE])
def test_a_line_drawing_is_refused(width, top, tmp_path):
    values = 255 - 255 * (disc_at(100, 100, 90) & ~disc_at(100, 100, 90 - width))
    with pytest.raises(fs.InputError, match=r"thin line .* encloses an area|may be a drawn outline"):
        section(write_image(tmp_path / "a.png", values), top=top)


@pytest.mark.parametrize(
    ("rows", "columns", "grey", "message"),
    [
        (30, slice(40, 120), 0, "a thin line or crack at pixel (40, 30)"),
        (slice(100, 120), 60, 128, "thin line or crack"),
        (slice(108, 113), slice(58, 63), 128, "small holes in the solid are filled: 1"),
    ],
)
def test_what_is_too_fine_gets_a_note(rows, columns, grey, message, tmp_path):
    values = paint(PAIR, 220)
    assert not section(write_image(tmp_path / "a.png", values), PLACED).notes
    values[rows, columns] = grey
    case = section(write_image(tmp_path / "a.png", values), PLACED)
    assert_pair(case)
    assert message in case.notes[0]


def test_a_drawn_box_around_a_filled_particle_is_refused(tmp_path):
    values = 255 - 255 * disc_at(100, 100, 20)
    values[[10, 190], 10:191] = values[10:191, [10, 190]] = 0
    with pytest.raises(fs.InputError, match="encloses an area"):
        section(write_image(tmp_path / "a.png", values))


def test_a_gap_that_closes_gets_a_note(tmp_path):
    values = np.full((100, 100), 128)
    values[30:60, 20:50] = values[30:60, 51:80] = 255
    case = section(write_image(tmp_path / "a.png", values))
    assert len(case.particles) == 1 and "2 solid patches are traced as 1" in case.notes[-1]


def test_a_particle_with_a_pinhole_is_no_container(tmp_path):
    path = write_image(tmp_path / "a.png", 255 * (disc_at(100, 100, 50) & ~disc_at(110, 100, 2.5)))
    with pytest.raises(fs.InputError, match="a particle with small holes, which fluid = 0 fills"):
        section(path)
    np.testing.assert_allclose(discs(section(path, "fluid = 0\npixel_size = 1")), [(100, 100, 50)], rtol=1e-3)
