[TITLE]
A combined sewer that drains four districts, over two days with three storms

[OPTIONS]
FLOW_UNITS    LPS
INFILTRATION  HORTON
FLOW_ROUTING  DYNWAVE
START_DATE    05/17/2024
START_TIME    00:00
END_DATE      05/19/2024
END_TIME      00:00
REPORT_STEP   00:10:00
WET_STEP      00:01:00
DRY_STEP      00:10:00
ROUTING_STEP  15

[EVAPORATION]
CONSTANT 3

[RAINGAGES]
;;Name Format    Interval SCF Source
gauge  INTENSITY 0:30     1   TIMESERIES rain

[SUBCATCHMENTS]
;;Name Gauge Outlet ha  %Imperv              Width                  %Slope Curb
hill   gauge J1     14  {{= 30 * paved:.6f}} {{= 160 * width:.6f}}  2.5    0
school gauge J2     9   {{= 45 * paved:.6f}} {{= 110 * width:.6f}}  1.2    0
market gauge J3     6   {{= 65 * paved:.6f}} {{= 90 * width:.6f}}   0.8    0
meadow gauge J4     18  {{= 15 * paved:.6f}} {{= 140 * width:.6f}}  0.6    0

[SUBAREAS]
;;Name N-Imperv N-Perv S-Imperv    S-Perv %Zero RouteTo
hill   0.015    0.2    {{storage}} 4      10    OUTLET
school 0.015    0.2    {{storage}} 4      10    OUTLET
market 0.015    0.2    {{storage}} 4      10    OUTLET
meadow 0.015    0.2    {{storage}} 4      10    OUTLET

[INFILTRATION]
;;Name MaxRate             MinRate              Decay DryTime MaxInfil
hill   {{= 30 * soil:.6f}} {{= 4 * soil:.6f}}   4     7       0
school {{= 25 * soil:.6f}} {{= 3 * soil:.6f}}   4     7       0
market {{= 25 * soil:.6f}} {{= 3 * soil:.6f}}   4     7       0
meadow {{= 20 * soil:.6f}} {{= 2.5 * soil:.6f}} 4     7       0

[JUNCTIONS]
;;Name Invert MaxDepth
J1     24     4
J2     20     4
J3     17     4
J4     14.5   4

[OUTFALLS]
works  13     FREE

[CONDUITS]
;;Name From To    Length Roughness     InOffset OutOffset
C1     J1   J2    600    {{roughness}} 0        0
C2     J2   J3    700    {{roughness}} 0        0
C3     J3   J4    800    {{roughness}} 0        0
trunk  J4   works 500    {{roughness}} 0        0

[XSECTIONS]
C1     CIRCULAR 0.8 0 0 0 1
C2     CIRCULAR 1.0 0 0 0 1
C3     CIRCULAR 1.2 0 0 0 1
trunk  CIRCULAR 1.4 0 0 0 1

[DWF]
J1     FLOW     8
J2     FLOW     6
J3     FLOW     9

[TIMESERIES]
;;Name Hours and mm/h
rain   3:00 1.2  3:30 3.0  4:00 5.5  4:30 4.1  5:00 2.2  5:30 0.8
rain   13:00 2.0  13:30 7.5  14:00 19.0  14:30 12.5  15:00 5.0  15:30 3.2  16:00 1.1
rain   33:00 1.5  33:30 4.0  34:00 9.5  34:30 6.0  35:00 3.0  35:30 11.0  36:00 4.5  36:30 1.0

[REPORT]
LINKS trunk
