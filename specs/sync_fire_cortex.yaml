# Parish, Michelmann, Hanslmayr and Bowman, the Sync-fire/deSync model: Figures S1 and S2.
# The cell is a patch of 1 pF, so the paper's weights are the same numbers in pA.
format: 1
name: sync_fire_cortex
description: The Sync-fire/deSync cortex alone. Noise makes it oscillate at alpha, and three events break the rhythm.
seed: 1
resolution: 0.1 ms

parameters:
  lead_in: 2500 ms
  lead_out: 4000 ms               # from the first event
  run_length: lead_in + 130 ms + lead_out
  second: 570 ms                  # after the first event
  third: 1140 ms
  event_1: lead_in + jitter       # the jitter keeps the events from locking to the rhythm
  event_2: event_1 + second
  event_3: event_1 + third
  NC_cells: 24
  weakest: 1e-4                   # a synapse whose shape is below this is left out

functions:
  "bell(d, sigma)": exp(-d^2 / (2 * sigma^2))
  # The paper numbers cells from 1, and spreads the sources evenly over the targets.
  "around(turn, sigma)": bell(post.i + 1 - (pre.i + 1) * post.N / pre.N + turn * post.N, sigma)
  "wrapped(sigma)": around(-1, sigma) + around(0, sigma) + around(1, sigma)
  "ring(sigma)": wrapped(sigma) / max_over_targets(wrapped(sigma))            # the table's NN C
  "far_ring(sigma)": (1 - ring(sigma)) / max_over_targets(1 - ring(sigma))    # FN C
  "alpha(s)": s * exp(1 - s)
  "of_latest_event(a, b, c)": where(t >= event_3, c, where(t >= event_2, b, a))
  "bump(cell)": bell(min(abs(i - cell), NC_cells - abs(i - cell)), 1.5)

populations:
  NC_E:
    size: NC_cells
    <<: &cell {model: hh_alpha_currents, solver: euler, substeps: 10}
    params: {tau_1: 1.5 ms, tau_2: 12.5 ms, tau_3: 60 ms}
  NC_I: {size: 11, <<: *cell, params: {tau_1: 5 ms}}

projections:
  NC_E_to_E:
    {from: NC_E, to: NC_E, port: syn_1, delay: 2 ms, autapses: false,       # 1.5 ms
     weight: 1 pA * ring(1), connect: {where: ring(1) >= weakest}}
  NC_E_to_I:
    {from: NC_E, to: NC_I, port: syn_1, delay: 2 ms,                        # 5 ms
     weight: 1 pA * ring(1), connect: {where: ring(1) >= weakest}}
  NC_I_to_E:
    {from: NC_I, to: NC_E, port: syn_2, delay: 2 ms,                        # 12.5 ms
     weight: -1.25 pA * far_ring(1), connect: {where: far_ring(1) >= weakest}}
  NC_I_to_I:
    {from: NC_I, to: NC_I, port: syn_1, delay: 2 ms, autapses: false,       # 5 ms
     weight: -1.25 pA * far_ring(1), connect: {where: far_ring(1) >= weakest}}

inputs:
  noise: {to: NC_E, port: syn_1, poisson: 1500 Hz, weight: 0.05 pA}
  events:       # each cancels what is left of the one before
    to: NC_E
    port: syn_1
    during: encode
    poisson: 1000 Hz
    weight: >-
      3 pA * alpha(max(t - of_latest_event(event_1, event_2, event_3), 0 ms) / 60 ms)
      * of_latest_event(bump(cell_1), bump(cell_2), bump(cell_3))

protocol:
  trials: 5
  each_trial:
    jitter: 10 ms * randint(14)
    cell_1: randint(NC_cells)     # the centre of each stimulus
    cell_2: randint(NC_cells)
    cell_3: randint(NC_cells)
  phases:
    encode: {duration: run_length}

record:
  spikes: ["*"]

analyses:
  encoding_raster: {method: raster, title: Spikes at encoding, per: [run], phase: encode}
  encoding_field:
    method: field_potential
    title: Field potential at encoding
    per: [run]
    populations: [NC_E, NC_I]
    onset: event_1
    window: [-lead_in, lead_out]
  encoding_alpha:
    method: time_frequency
    title: Cortical power at encoding
    per: [run]
    populations: [NC_E, NC_I]
    onset: event_1
    window: [-lead_in, lead_out]
    baseline: [500 ms - lead_in, -500 ms]
    response: [0 ms, 1500 ms]
    frequency: 8 Hz

expect:
  The resting cortex oscillates at alpha: 7 Hz < encoding_alpha.baseline_peak < 9 Hz
  Alpha power falls below a third of baseline at encoding: encoding_alpha.relative_power < 1/3
