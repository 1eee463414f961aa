"""Reports of several tables, as programs write them."""

import pytest

from tests.simulator.finished_run import read
from tunekit.errors import ReadError

SEWER = """
  ******************
  Basin Spill Totals
  ******************

  ---------------------------------------------------------
                        Hours       Peak     Total     Peak
                      Spilled       Rate    Volume    Depth
  Basin                     h        L/s  10^6 ltr        m
  ---------------------------------------------------------
  31                     2.25       8.40     0.310    1.200
  North Pond             1.50      12.60     0.120    0.700
  B7                     0.25                0.020    0.100
  ---------------------------------------------------------
  System                 4.00      21.00     0.450    1.200


  **************
  Pumping Totals
  **************

  No pumps were used.


  *************
  Sewer Loading
  *************

  ---------------------------------------------------------
                         Full        Max    Capped   Backed
                         Ends       Rate     Hours    Hours
  ---------------------------------------------------------
  5                     70.50      80.50     90.50    99.50

  <<< Link 1 >>>
  --------------------------------------------
                             Flow  Velocity
  Date        Time            LPS     m/sec
  --------------------------------------------
   06/01/2020 00:15:00     11.500     1.088
   06/01/2020 00:30:00     12.500     1.657

  <<< Link 10 >>>
  --------------------------------------------
                             Flow  Velocity
  Date        Time            LPS     m/sec
  --------------------------------------------
   06/01/2020 00:15:00     21.500     2.199
   06/01/2020 00:30:00     22.500     2.001

  Analysis ended on:  Mon Jun  1 11:03:42 2020
"""
DYNAMICS = """units lj
thermo_style custom step temp press
variable a equal 3 4
thermo 20
run 40
Per MPI rank memory allocation (min/avg/max) = 3.1 | 3.1 | 3.1 Mbytes
Step Temp Press
       0          1.5         -3.5
WARNING: Bond atom missing (src/ntopo.cpp:12)
      20          1.7          4.5
Loop time of 0.2 on 1 procs for 40 steps with 90 atoms

  Energy initial, next-to-last, final =
        -118.5     -118.6     -118.7
reset_timestep 0
Per MPI rank memory allocation (min/avg/max) = 3.4 | 3.4 | 3.4 Mbytes
   Step          Temp          PotEng         Press
         0   1.25          -5.5            2.5
Loop time of 0.1 on 1 procs for 0 steps with 90 atoms
"""
POLAR = """ Calculated polar for: plank

 1 1 Reynolds number fixed          Mach number fixed

 xtrf =   1.000 (top)        1.000 (bottom)
 Mach =   0.000     Re =     0.200 e 6     Ncrit =   9.000

   alpha    CL        CD     Top_Xtr Bot_Xtr
  ------ -------- --------- -------- -------
"""
POINTS = """  -1.000   0.1500   0.01200   0.9000  0.4000
   3.000   0.5500   0.01400   0.7000  0.8000
"""
SOLID = "".join(
    f"""
 displacements (vx,vy,vz) for set TIP and time  0.{step}000000E+01

         7  {step}.500000E-04 -2.000000E-04 -{step}.000000E-03

 displacements (vx,vy,vz) for set ROOT and time  0.{step}000000E+01

         9  9.000000E-09  9.000000E-09  9.000000E-09

 total force (fx,fy,fz) for set ROOT and time  0.{step}000000E+01

       -{step}.000000E+01  1.000000E-15 -1.000000E-15
"""
    for step in (1, 2)
)
GRACE = """# made by gmx energy
@    title "Energies"
@    xaxis  label "Time (ps)"
@    yaxis  label "(kJ/mol), (K)"
@TYPE xy
@ s0 legend "Potential"
@ s1 legend "Kinetic En."
    0.000000  -410.5  30.5
    2.000000  -420.5  31.5
"""
ZONES = """TITLE = "2 wings"
VARIABLES = "x", "Cp"
"skin friction"
ZONE T="upper", I=2
 DATAPACKING=POINT
0.0 -1.5 0.01
1.0 -0.5 0.02
ZONE T="lower", N=2, E=1, F=FEPOINT
0.0 0.75 0.03
1.0 0.25 0.04
1 2 2
"""
PAGES = "".join(
    f"\f\n    filter\n    AC Analysis  Mon Jun  1 11:03:4{page}  2020\n{'-' * 40}\n"
    f"Index   frequency       vdb(out)\n{'-' * 40}\n"
    f"{page}\t1.000000e+0{page}\t-{page}.50000e+00\t\n"
    for page in (1, 2)
)
TWO_LINE_TITLES = "".join(f"\nProbe {n}\nin metres\nt h\n0 {n}.5\n1 {n}.25\n" for n in (1, 2))


@pytest.mark.parametrize(
    ("text", "output", "value"),
    [
        (SEWER, {"column": "Spilled", "pick": "sum"}, 4),
        (SEWER, {"column": "Total Volume", "pick": "max"}, 0.31),
        (SEWER, {"column": "Peak Rate", "pick": "first"}, 8.4),
        (SEWER, {"column": "Ends"}, 70.5),
        (SEWER, {"column": "Rate", "after": "Sewer Loading"}, 80.5),
        (SEWER, {"column": "Rate", "after": "Basin Spill", "pick": "first"}, 8.4),
        (SEWER, {"column": "Flow", "after": "Link 1", "pick": "max"}, 12.5),
        (SEWER, {"column": "Flow", "after": "Link 1 ", "before": "Link 10", "count": 2}, 12.5),
        (SEWER, {"column": 4, "after": "Link 10"}, 2.001),
        (SEWER, {"column": "Hours", "after": "Pumping", "before": "Sewer", "default": 0}, 0),
        (DYNAMICS, {"column": "Press", "pick": "max", "count": 3}, 4.5),
        (DYNAMICS, {"column": "Press"}, 2.5),
        (DYNAMICS, {"column": "Temp", "after": "reset_timestep", "pick": "mean"}, 1.25),
        (POLAR + POINTS, {"column": 2, "pick": "max"}, 0.55),
        (POLAR + POINTS, {"column": "Bot_Xtr"}, 0.8),
        (SOLID, {"column": "vz", "after": "for set TIP"}, -0.002),
        (SOLID, {"column": 2, "after": "TIP and time  0.1"}, 0.00015),
        (SOLID, {"column": "fx"}, -20),
        (GRACE, {"column": "Kinetic En."}, 31.5),
        (GRACE, {"column": "Time"}, 2),
        ('@ xaxis label "t"\n@ yaxis label "RMSD (nm)"\n0 0.5\n', {"column": "RMSD"}, 0.5),
        (ZONES, {"column": "skin friction", "after": "upper"}, 0.02),
        (ZONES, {"column": "Cp", "after": "lower", "pick": "max"}, 0.75),
        (PAGES, {"column": "vdb(out)", "pick": "sum"}, -4),
        (TWO_LINE_TITLES, {"column": "h", "after": "Probe 1"}, 1.25),
        ("case mode h\n\na fast 3\nb slow 4\n", {"column": "h", "pick": "sum"}, 7),
        ("nx,ny\n10,20\nt,h\n0,1\n1,2\n", {"column": "h", "pick": "sum"}, 3),
        ("x,y,h\n,,1\n1,2,3 \n", {"column": "h", "pick": "sum"}, 4),
        ("# t a\n0 2\n1 2\n# t h\n0 4\n1 6\n", {"column": "a"}, 2),
        ("Month,Heat\nMay,3.5\nJune,2.5\n", {"column": 2}, 2.5),
        ("When,P [W](Hourly)\n 07/21  01:00:00,3.5\n 07/21  02:00:00,4.5\n", {"column": 2}, 4.5),
        ("Time Flow\n2020-06-01 06:00 1.5\n2020-06-01 07:00 2.5\n", {"column": "Flow"}, 2.5),
        ("# Time forces\n1\t((0.5 2 3) (4 5 6))\n2\t((0.7 2 3) (4 5 8))\n", {"column": 7}, 8),
        ("# Time (f_x f_y) (m_x m_y)\n1 (2 3) (4 5)\n", {"column": "m_x"}, 4),
        ('("Time Step" "lift")\n1 0.5\n2 0.75\n', {"column": "lift"}, 0.75),
        (
            't,note,"Peak\nload"\n0,"a\n5,6,7\nb",1.5\n1,c,2\n',
            {"column": "Peak load", "pick": "sum"},
            3.5,
        ),
        ("2024 survey\nnm,400,500\n1,0.5,0.75\n", {"column": "500"}, 0.75),
        (
            "t h\n0 1\n1 2\n\nsolver restart now\nattempt 2 0.5\n2 4\n",
            {"column": "h", "pick": "first"},
            1,
        ),
        ("t h\n0 1\n1 2\nresiduals:\n7 8 9\n2 4\n", {"column": "h", "pick": "sum"}, 7),
        ("t,h\n0,1\nwarm-up over\n1,2\n2,4\n", {"column": "h", "after": "over", "pick": "sum"}, 6),
    ],
)
def test_a_column_comes_from_its_own_table(tmp_path, text, output, value):
    assert read(tmp_path, text, **output) == value


@pytest.mark.parametrize(
    ("text", "output", "cause"),
    [
        (
            SEWER,
            {"column": "Flow"},
            r"two tables .* line 37 .*Link 1 .* line 45 .*Link 10.*`after`",
        ),
        (SEWER, {"column": 3}, "two tables"),
        (SEWER, {"column": "Peak"}, "more than once.*'Peak Rate L/s'"),
        (SEWER, {"column": "Peak Rate", "pick": "max"}, "empty"),
        (SEWER, {"column": "Capped", "after": "Pumping"}, "section 'Pumping' has no column"),
        (SEWER, {"column": "Flow", "after": "Link 2", "default": 0}, "no line has 'Link 2'"),
        (SEWER, {"column": "Spiled", "default": 0}, "did you mean"),
        (POLAR, {"column": 2}, "no row of numbers"),
        (POLAR, {"column": "CL"}, "has no rows"),
        (
            POLAR + POINTS,
            {"column": "CD", "pick": "mean", "count": 3},
            "2 values, but `count` is 3",
        ),
        (SOLID, {"column": "vz"}, "two tables"),
        (ZONES, {"column": "Cp"}, "two tables.*upper.*lower"),
        (TWO_LINE_TITLES, {"column": "h"}, "two tables"),
        ('VARIABLES = "x" "p"\nZONE I=2, F=BLOCK\n0 1\n5 6\n', {"column": "p"}, "packed in blocks"),
        ("t h\n0 1\n1 2\n\nSecond gauge of three\n\n0 5\n", {"column": "h"}, "another table"),
        ("t,h\n2020-01-01 06:00,1\n2020-01-01 07:00\n", {"column": "h"}, "cut off"),
        ("t h\n0 1\n1 2\nnorms:\n" + "7 8 9\n" * 5 + "2 4\n", {"column": "h"}, "another table"),
        ("0 1.5 ok\n1 2.5 not ok\n", {"column": 2}, "4 cells"),
        ("case,h\na,failed\nb,2\n", {"column": "h", "pick": "min"}, "not a number"),
    ],
)
def test_a_doubt_is_refused_with_its_cause(tmp_path, text, output, cause):
    with pytest.raises(ReadError, match=cause):
        read(tmp_path, text, **output)
