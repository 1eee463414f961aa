# The least power for an amplifier that meets its figures on every corner.
parameters:
  r_top: {low: 20e3, high: 300e3, log: true, start: 47e3}
  r_bottom: {low: 5e3, high: 100e3, log: true, start: 10e3}
  r_collector: {low: 1e3, high: 20e3, log: true, start: 2.2e3}
  r_emitter: {low: 10, high: 500, log: true, start: 100}
  r_tail: {low: 100, high: 5e3, log: true, start: 470}
cases:
  typical: {vcc: 9, temp: 27, beta: 150}
  weak-cold: {vcc: 8.1, temp: -40, beta: 80}
  weak-hot: {vcc: 8.1, temp: 125, beta: 80}
  strong-cold: {vcc: 9.9, temp: -40, beta: 300}
  strong-hot: {vcc: 9.9, temp: 125, beta: 300}
combine: worst
templates: {amplifier.cir: amplifier.cir.tpl}
command: ngspice -b amplifier.cir
outputs:
  power: {regex: 'power\s*=\s*(\S+)'}           # mW
  gain: {regex: 'gain\s*=\s*(\S+)'}             # dB
  bandwidth: {regex: 'bandwidth\s*=\s*(\S+)'}   # Hz
  up: {regex: 'up\s*=\s*(\S+)'}                 # V, the room for the output to swing
  down: {regex: 'down\s*=\s*(\S+)'}
objective: {minimize: power}
constraints:
  - gain >= 22
  - bandwidth >= 800e3
  - up >= 1.5
  - down >= 1.5
noise: false
budget: 120
parallel: 2
timeout: 1m
seed: 1
