# Calibrate a SWMM sewer model against a flow logger, and test it on a day that it has not seen.
parameters:
  paved: {low: 0.5, high: 1.5, start: 1}              # multiplies each impervious share
  width: {low: 0.25, high: 4, log: true, start: 1}    # multiplies each overland flow width
  soil: {low: 0.25, high: 4, log: true, start: 1}     # multiplies the infiltration rates
  storage: {low: 0.2, high: 3, start: 1}              # mm held in puddles on paved ground
  roughness: {low: 0.009, high: 0.025, start: 0.013}  # Manning's n of the pipes
templates: {sewer.inp: sewer.inp.tpl}
command: >
  {{python}} -c "from swmm.toolkit import solver;
  solver.swmm_run('sewer.inp', 'sewer.rpt', '')"
outputs:
  flow: {file: sewer.rpt, after: '<<< Link trunk >>>', column: Flow, at: [Date, Time]}
objective:
  match:
    flow:
      file: logger.csv
      column: Flow (l/s)
      at: Timestamp
      scale: {absolute: 2, relative: 0.05}            # the logger's accuracy
      test: [2024-05-18 00:00, 2024-05-19 00:00]
budget: 30
parallel: 2
timeout: 1m
seed: 1
