# Figures 3 and 4 of Parish et al. The comment on each projection is the time constant of its port.
format: 1
extends: [sync_fire_binding.yaml, sync_fire_clock.yaml]
name: sync_fire_recall
description: The three Sync-fire/deSync regions joined. One sequence of three events is bound to the clock and replayed.

parameters:
  clock_lead: 450 ms              # the paper says 500 ms; with 450 the fast chain starts with the first event
  clock_start: event_1 - clock_lead
  clock_length: run_length
  cue: run_length + lead_in + recall_jitter       # the moment of recall that matches the first event
  clock_to_BP: [0.011 pA, 0.028 pA]               # the slower chains share the first; 10% less and nothing is recalled

projections:
  "L{k}_to_BP":   # 20 ms
    {repeat: {k: "range(1, levels)"}, from: "L{k}_E", port: syn_4, weight: "upward * clock_to_BP[0] / (levels - 1)",
     <<: &to_binding_pool {
       to: BP_E, delay: 1 ms, connect: all,
       synapse: {
         model: calcium_synapse, solver: euler, weight_variable: w,
         ports: {pre_spikes: pre, pre_calcium: {from: pre, latency: 13 ms}, post_spikes: {from: post, latency: 0 ms}},
         initial: {rho: 0},
         params: {C_pre: 0.8, C_post: 0.8, theta_p: 1.3, theta_d: 1, gamma_p: 1.5 * learning, gamma_d: 0.05 * learning}}}}
  fastest_to_BP:  # 1.5 ms
    {from: "L{levels}_E", port: syn_1, weight: "upward * clock_to_BP[1]", <<: *to_binding_pool}

protocol:
  each_trial:
    recall_jitter: 10 ms * randint(14)
  phases:
    recall:
      duration: run_length
      restart: true
      set: {downward: 0, clock_start: lead_in + recall_jitter - clock_lead}
  keep:
    on_restart: ["*.rho"]

record:
  synapses:
    L1_to_BP: {variables: [calcium, rho], every: 2 ms, where: traced and trial == 0 and pre.i == 0}
    fastest_to_BP: {variables: [calcium, rho], every: 2 ms, where: traced and trial == 0 and pre.i == 0}

analyses:
  slow_synapses:
    method: synaptic_change
    title: Synapses from the slow chain's first group
    per: [run]
    efficacy: L1_to_BP.rho
    drive: L1_to_BP.calcium
    thresholds: [1, 1.3]
  fast_synapses:
    method: synaptic_change
    title: Synapses from the fast chain's first group
    per: [run]
    efficacy: fastest_to_BP.rho
    drive: fastest_to_BP.calcium
    thresholds: [1, 1.3]
  recall_raster: {method: raster, title: Spikes at recall, per: [run], phase: recall}
  recall_field:
    method: field_potential
    title: Field potential at recall
    per: [run]
    populations: [NC_E, NC_I]
    onset: cue
    window: [-lead_in, lead_out]
  recall_alpha:
    method: time_frequency
    title: Cortical power at recall
    per: [run]
    populations: [NC_E, NC_I]
    onset: cue
    window: [-lead_in, lead_out]
    baseline: [500 ms - lead_in, -500 ms]
    response: [0 ms, 1500 ms]
    frequency: 8 Hz
  recall:
    method: replay
    title: Replay
    population: BP_E
    events: [event_1, event_2, event_3]
    within: 285 ms
    cue: cue
    lags: [-100 ms, 400 ms]
    content: NC_E
    stimuli: [cell_1, cell_2, cell_3]

expect:
  At least 75% of trials replay all three events in order: recall.in_order >= 0.75
  Recall lags behind encoding: recall.lag > binding.latency
  Alpha power falls below a third of baseline at recall: recall_alpha.relative_power < 1/3
