# Figure 3L and supplemental Figure 7 of Itskov et al. (2011): task A on the first matrix, with more noise.
# The line on the whole trial fails: late reliability hangs on a few branch points of this matrix, more than on noise.
format: 1
extends: time_cells.yaml
name: time_cells_noise
description: The time-cell sequence under five and ten times the noise, in both layers or in the second alone.

protocol:
  each_trial: null
  conditions:
    B: null
    C: null
    D: null
    home_cage: null
    noise_x5: {set: {noise: 5}}
    noise_x10: {set: {noise: 10}}
    layer2_x5: {set: {layer2_noise: 5}}
    layer2_x10: {set: {layer2_noise: 10}}

sweep: null

analyses:
  film: {title: The moving bump, conditions: [A, "noise_*"]}
  paths: {title: Paths of the bump, conditions: [A, "noise_*"]}
  sequences: {title: Sequences (supplemental Figure 6), conditions: [A, "noise_*"]}
  reliable: {title: Reliability (Figure 3L), conditions: [A, "noise_*"]}
  clock: {conditions: [A, "noise_*"]}
  context: null
  length: null
  layer2_sequences: {title: Sequences in the second layer, conditions: [A, "layer2_*"]}
  inherited: {title: Reliability of the second layer (supplemental Figure 7), conditions: [A, "layer2_*"]}

expect:
  The bump sets off away from the adapted cells: paths.heading_x > 0.9
  Each start has a sequence of its own: null
  Sequences are reliable in every task: null
  Reliability declines through the trial: reliable.late < reliable.early
  Home-cage trials are not reliable: null
  With heterogeneity, sequences last over 10 s: null
  Heterogeneity lengthens the sequences: null
  Elapsed time can be read from a single task trial: null
  In the home cage it cannot: null
  The second layer inherits the reliability: null
  More noise makes sequences less reliable: >-
    reliable.mean(condition=A) > reliable.mean(condition=noise_x5) > reliable.mean(condition=noise_x10)
  More noise makes reliability fall sooner: >-
    reliable.early(condition=A) > reliable.early(condition=noise_x5) > reliable.early(condition=noise_x10)
  A sequence survives ten times the noise: reliable.early > reliable.chance + 0.3
  Noise in the second layer leaves its reliability unchanged: >-
    abs(inherited.mean(condition=[layer2_x5, layer2_x10]) - inherited.mean(condition=A)) < 0.1
