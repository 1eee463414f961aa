# Find the options with which minisat solves random 3-SAT in the fewest conflicts, on average.
# Each start is minisat's default.
parameters:
  var_decay: {low: 0.7, high: 0.999, start: 0.95}
  clause_decay: {low: 0.9, high: 0.9999, start: 0.999}
  restarts: {choices: [luby, no-luby], start: luby}
  first_restart: {low: 10, high: 3000, type: int, log: true, start: 100}
  growth: {low: 1.1, high: 4, start: 2, when: restarts == 'no-luby'}
  phase_saving: {choices: [0, 1, 2], start: 2}
  minimising: {choices: [0, 1, 2], start: 2}
  simplify: {choices: [pre, no-pre], start: pre}
  eliminate: {choices: [elim, no-elim], start: elim, when: simplify == 'pre'}
  extra_clauses: {low: 0, high: 30, type: int, start: 0, when: simplify == 'pre' and eliminate == 'elim'}
cases: train/*.cnf
test_cases: test/*.cnf
command: >
  minisat -var-decay={{var_decay}} -cla-decay={{clause_decay}}
  -{{restarts}} -rfirst={{first_restart}} -rinc={{growth}}
  -phase-saving={{phase_saving}} -ccmin-mode={{minimising}}
  -{{simplify}} -{{eliminate}} -grow={{extra_clauses}} {{case}}
exit_codes: [10, 20]    # satisfiable, or not
outputs:
  conflicts: {regex: 'conflicts\s*:\s*(\d+)'}
objective: {minimize: conflicts}
noise: false
budget: 200
parallel: 2
timeout: 1m
seed: 1
