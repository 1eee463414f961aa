# Find x264's options that give the best picture at each bit rate. The starts are x264's defaults.
parameters:
  crf: {low: 18, high: 38, step: 0.1, start: 23}
  qcomp: {low: 0.3, high: 1, step: 0.01, start: 0.6}
  b_frames: {low: 0, high: 8, type: int, start: 3}
  refinement: {low: 1, high: 9, type: int, start: 7}
  adaptive: {choices: [0, 1, 2], start: 1}
  strength: {low: 0.2, high: 2, step: 0.01, start: 1, when: adaptive != 0}
command: >
  x264 --crf {{crf}} --qcomp {{qcomp}} --bframes {{b_frames}} --subme {{refinement}}
  --aq-mode {{adaptive}} --aq-strength {{strength}}
  --ssim --no-psy --threads 1 --no-progress -o {{trial_dir}}/clip.264 {{spec_dir}}/clip.y4m
outputs:
  kbit_s: {from: stderr, regex: 'encoded .*, (\S+) kb/s'}
  ssim_db: {from: stderr, regex: 'SSIM Mean Y:\S+ \( *(\S+)db\)'}
objective: {minimize: kbit_s, maximize: ssim_db}
constraints:
  - kbit_s <= 150
noise: false
budget: 60
parallel: 2
timeout: 1m
seed: 1
