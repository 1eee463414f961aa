# The lightest cantilever that CalculiX finds strong and stiff enough.
parameters:                                   # in mm; h1 is at the wall
  width: {low: 10, high: 60, start: 40}
  h1: {low: 20, high: 160, start: 100}
  h2: {low: 20, high: 160, start: 100}
  h3: {low: 20, high: 160, start: 100}
  h4: {low: 20, high: 160, start: 100}
templates: {beam.inp: beam.inp.tpl}
command: ccx beam
outputs:
  deflection: {file: beam.dat, after: displacements, column: 4}
  stress: {file: beam.dat, after: stresses, column: 3, pick: max}
  volume: {file: beam.dat, after: total volume, column: 1}
  mass: {formula: volume * 7.85e-6}           # kg
objective: {minimize: mass}
constraints:
  - max(h1, h2) <= 6 * width                  # or it would buckle sideways; never run
  - stress <= 120                             # MPa
  - deflection <= 5                           # mm
budget: 50
seed: 1
