"""Tables as other programs export them, and what is said about the parts that are not read."""

import math
import re
import zipfile

import numpy as np
import openpyxl
import pytest
from readers.samples import DISCS, SQUARE, discs, read

import femsettle as fs

PHYSICAL = 'length_unit = "mm"\nfluid.density = "1000 kg/m^3"\nsolid.density = "2000 kg/m^3"\n'
DUMP = "ITEM: TIMESTEP\n{}\nITEM: NUMBER OF ATOMS\n2\n"
DUMP += "ITEM: BOX BOUNDS ff ff pp\n-1 1\n0 2\n-0.5 0.5\nITEM: ATOMS "


def rows(header, row):
    lines = [
        row.format(
            i=i, x=x, y=y, r=r, d=2 * r, a=math.pi * r**2, xs=(x + 1) / 2, ys=y / 2, rho=1000 + 1500 * i
        )
        for i, (x, y, r) in enumerate(DISCS, 1)
    ]
    return "\n".join([header, *lines] if header else lines) + "\n"


def table(folder, text, options="", top=""):
    (folder / "a.txt").write_text(text)
    return read(folder, f'{top}\n{SQUARE}[particle_table]\nfile = "a.txt"\n{options}')


EXPORTS = {
    "ImageJ": rows(
        " ,Label,Area,Mean,StdDev,Min,Max,X,Y,XM,YM,Perim.,BX,BY,Width,Height,Major,Minor,Angle,Circ.,Feret,"
        "IntDen,%Area,RawIntDen,Slice,FeretX,MinFeret,AR,Round,Solidity",
        "{i},a.tif,{a},255,0,255,255,{x},{y},{x},{y},1,0,0,{d},{d},{d},{d},{i},0.9,{d},9,100,9,1,0,{d},1.02,0.98,1",
    ),
    "scikit-image": rows(
        ",label,centroid-0,centroid-1,area,area_convex,equivalent_diameter_area,eccentricity,bbox-0",
        "{i},{i},{y},{x},{a},1,{d},0.1,{i}",
    ),
    "CellProfiler": rows(
        "ImageNumber,ObjectNumber,AreaShape_Area,AreaShape_Center_X,AreaShape_Center_Y,AreaShape_MeanRadius,"
        "AreaShape_EquivalentDiameter,Location_Center_X,Location_Center_Y,Location_Center_Z,Number_Object_Number",
        "1,{i},{a},0,1,0.01,{d},{x},{y},0,{i}",
    ),
    "CellProfiler database": rows(
        "Sand_AreaShape_Area,Sand_Location_Center_X,Sand_Location_Center_Y", "{a},{x},{y}"
    ),
    "TrackMate": rows(
        "LABEL,ID,TRACK_ID,QUALITY,POSITION_X,POSITION_Y,POSITION_Z,POSITION_T,FRAME,RADIUS,MEAN_INTENSITY_CH1\n"
        "Label,Spot ID,Track ID,Quality,X,Y,Z,T,Frame,Radius,Mean intensity ch1\n"
        "Label,Spot ID,Track ID,Quality,X,Y,Z,T,Frame,R,Mean ch1\n"
        ",,,(quality),(mm),(mm),(mm),(sec),,(mm),(counts)",
        "ID{i},{i},,3.3,{x},{y},0.0,0.0,0,{r},{i}",
    ),
    "MATLAB regionprops": rows("Area,Centroid_1,Centroid_2,EquivDiameter", "{a},{x},{y},{d}"),
    "MATLAB imfindcircles": rows("centers_1,centers_2,radii", "{x},{y},{r}"),
    "MATLAB names": rows("X_mm_,Y_mm_,Area_mm_2_", "{x},{y},{a}"),
    "R write.csv": rows('"","x..mm.","y..mm.","Diameter..mm."', '"{i}",{x},{y},{d}'),
    "R write.csv2": rows('"";"x";"y";"r"', '"{i}";{x};{y};{r}').replace(".", ","),
    "R write.table": rows('"x" "y" "r"', '"{i}7" {x} {y} {r}'),
    "R without quotes": rows("x\ty\tr", "{i}\t{x}\t{y}\t{r}"),
    "R EBImage": rows('"s.area","s.radius.mean","m.cx","m.cy"', '"{i}",{a},1,{x},{y}'),
    "LAMMPS": rows(DUMP.format(0) + "id type x y z vx vy radius", "{i} 1 {x} {y} 0 {i} 0 {r}"),
    "LAMMPS scaled": rows(DUMP.format(0) + "id type xs ys zs diameter ", "{i} 1 {xs} {ys} 0.5 {d} "),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_is_read_without_a_word(name, tmp_path):
    case = table(tmp_path, EXPORTS[name], top=PHYSICAL)
    np.testing.assert_allclose(discs(case), DISCS, rtol=1e-12)
    assert not case.notes


@pytest.mark.parametrize(
    "heading", ["Grain density (kg/m3)", "density_particle", "rho_p", "ρ [kg/m³]", "Material.density..kg.m3."]
)
def test_a_density_under_another_heading(heading, tmp_path):
    case = table(tmp_path, rows(f"x,y,r,{heading}", "{x},{y},{r},{rho}"), top=PHYSICAL)
    assert [particle.density for particle in case.particles] == [2500, 4000]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (
            rows("east;north;Größe;Dichte", "{x};{y};{d};{rho}"),
            'x = "East", y = "north", diameter = "größe", density = 4',
        ),
        (rows("", "{rho} {r} {x} {y}"), "x = 3, y = 4, radius = 2, density = 1"),
        (rows("Run 3\n\na,b,c,e", "{rho},{r},{x},{y}"), "x = 3, y = 4, radius = 2, density = 1"),
        (rows("y,x,r,rho", "{x},{y},{r},{rho}"), 'x = "y", y = "x"'),
    ],
)
def test_a_key_names_the_columns(text, options, tmp_path):
    case = table(tmp_path, text, f'columns = {{ {options} }}\nunits.density = "g/L"', PHYSICAL)
    np.testing.assert_allclose(discs(case), DISCS, rtol=1e-12)
    assert ([particle.buoyancy for particle in case.particles], case.notes) == ([1.5, 3], ())


@pytest.mark.parametrize(
    ("extra", "cells", "message"),
    [
        ("Dichte", "7800", "columns are not read: Dichte"),
        ("material", "steel", "not read: material"),
        ("Mud density", "1200", "not read: Mud density"),
        ("mass", "{i}", "not read: mass"),
        ("z", "{i}", "not read: z"),
        ("width,height", "1,2", "not read: width, height"),
        ("x_center", "{y}", "not read: x_center"),
        ("Major,Minor", "2,1", "by Major, Minor, some particles are not round"),
        ("Feret,MinFeret", "2,1", "not round"),
        ("eccentricity", "0.9", "not round"),
    ],
)
def test_a_column_that_may_matter_gets_a_note_until_it_is_ignored(extra, cells, message, tmp_path):
    text = rows(f"x,y,r,{extra}", "{x},{y},{r}," + cells)
    (note,) = table(tmp_path, text).notes
    assert note.startswith("a.txt: ") and message in note and "ignore" in note
    assert not table(tmp_path, text, f"ignore = {extra.split(',')}").notes


@pytest.mark.parametrize(
    ("text", "message", "cure"),
    [
        (rows("x,y,r,Slice", "{x},{y},{r},2") + "0.5,0.1,0.01,3", "several sections", "where.slice = 2"),
        (rows("x,y,r,FRAME", "{x},{y},{r},{i}"), "several sections", 'ignore = "fr*"'),
        (
            "".join(
                rows(DUMP.format(step) + "x y radius", f"{{x}} {y} {{r}}")
                for step, y in ((0, 0.2), (50, "{y}"))
            ),
            "'timestep' has the values 0, 50",
            "where = { timestep = 50 }",
        ),
        (rows("x,y,r,area", "{x},{y},{r},{d}"), "area is not that of a disc", 'columns.radius = "r"'),
        (
            rows("x,y,diameter,EquivDiameter", "{x},{y},{r},{d}"),
            "two columns hold diameter",
            "columns.diameter = 4",
        ),
        (rows("x,y,r,apparent density", "{x},{y},{r},{rho}"), "did you mean 'density'", "ignore = [4]"),
    ],
)
def test_a_table_with_two_readings_is_refused_until_a_key_chooses(text, message, cure, tmp_path):
    with pytest.raises(fs.InputError, match=message):
        table(tmp_path, text)
    np.testing.assert_allclose(discs(table(tmp_path, text, cure)), DISCS, rtol=1e-12)


def test_three_decimals_and_semicolons(tmp_path):
    text = "x;y;r\n1.250;1.500;1.100\n"
    big = 'container = { shape = "disc", center = [0, 0], radius = 1e4 }\n[particle_table]\nfile = "a.txt"\n'
    for data, options, radius in [
        (text, 'decimal = "."', 1.1),
        (text, 'decimal = ","', 1100),
        (" ;Area;X;Y\n1;78.540;25;30\n", "", 5),
    ]:
        (tmp_path / "a.txt").write_text(data)
        assert read(tmp_path, big + options).bodies[0].radius == pytest.approx(radius, rel=1e-5)


def test_a_row_of_units_must_agree_with_the_headings(tmp_path):
    text = rows("x (mm),y,r (mm)\nmm,mm,mm", "{x},{y},{r}")
    np.testing.assert_allclose(discs(table(tmp_path, text, top=PHYSICAL)), DISCS, rtol=1e-12)
    with pytest.raises(fs.InputError, match="row 2 gives radius in 'mm', but its heading in cm"):
        table(tmp_path, text.replace("r (mm)", "r (cm)"), top=PHYSICAL)


def test_a_row_between_particles_a_bare_column_and_a_downward_y_get_notes(tmp_path):
    (note,) = table(tmp_path, "x,y,r\n0.2,0.2,0.1\nWalls\n0.7,0.7,0.1\n").notes
    assert "no particle in row 3" in note
    (note,) = table(tmp_path, "x,y,r,\n0.2,0.2,0.1,7800\n").notes
    assert "not read: 4" in note
    (note,) = table(tmp_path, EXPORTS["ImageJ"], top='model = "planar"').notes
    assert "counts y downward" in note


def test_a_zero_that_stands_in_for_a_formula_is_refused(tmp_path):
    book = openpyxl.Workbook()
    for row in [("x", "y", "r", "buoyancy"), (*DISCS[0], 0), (*DISCS[1], "=D2*2")]:
        book.active.append(row)
    book.save(tmp_path / "plain.xlsx")

    def saved(flag):
        with (
            zipfile.ZipFile(tmp_path / "plain.xlsx") as source,
            zipfile.ZipFile(tmp_path / "a.xlsx", "w") as copy,
        ):
            for name in source.namelist():
                data = re.sub(rb"</f><v ?/>|</f><v></v>", b"</f><v>0</v>", source.read(name))
                copy.writestr(name, data.replace(b'fullCalcOnLoad="1"', flag))
        return read(tmp_path, f'particle_table = "a.xlsx"\n{SQUARE}')

    assert saved(b"").is_neutral
    with pytest.raises(fs.InputError, match=r"row 3: buoyancy .* open and save the workbook"):
        saved(b'fullCalcOnLoad="1"')
