# Figures S1 and S3 of Parish et al. The comment on each projection is the time constant of its port.
format: 1
extends: sync_fire_cortex.yaml
name: sync_fire_binding
description: The Sync-fire/deSync binding pool under its cortex. Each event recruits a few cells, which learn its content.

parameters:
  learning: 1       # scales the rates of potentiation and depression
  downward: 1       # the neuromodulator: 1 opens the way from the cortex, 0 the way back to it
  upward: 1 - downward
  traced: true      # whether to record some synapses in the first trial, for the figures

populations:
  BP_E:
    size: 42
    <<: &cell {model: hh_alpha_currents, solver: euler, substeps: 10}
    params: {tau_1: 1.5 ms, tau_2: 5 ms, tau_3: 15 ms, tau_4: 20 ms}
  BP_I: {size: 21, <<: *cell, params: {tau_1: 1.5 ms}}
  BP_O: {size: 7, <<: *cell, params: {tau_1: 25 ms}}      # the off-switch

projections:
  NC_to_BP:   # 60% of the cortex, as in the paper's table; its text says 15%, with which half the events are lost
    {from: NC_E, to: BP_E, port: syn_3, delay: 2 ms,                        # 15 ms
     weight: "downward * normal(0.0125 pA, 0.0005 pA)", connect: {indegree: 14, multapses: false}}
  BP_E_to_E:
    {from: BP_E, to: BP_E, port: syn_2, delay: 1 ms, autapses: false,       # 5 ms
     weight: 5 pA * ring(1), connect: {where: ring(1) >= weakest},
     synapse: {
       <<: &calcium {
         model: calcium_synapse, solver: euler, weight_variable: w,
         ports: {pre_spikes: pre, pre_calcium: {from: pre, latency: 13 ms}, post_spikes: {from: post, latency: 0 ms}}},
       initial: {rho: 1},
       params: {C_pre: 1, C_post: 1, theta_p: 5, theta_d: 1, gamma_p: 0.05 * learning, gamma_d: 1 * learning}}}
  BP_E_to_I:
    {from: BP_E, to: BP_I, port: syn_1, delay: 1 ms,                        # 1.5 ms
     weight: 8 pA * ring(0.5), connect: {where: ring(0.5) >= weakest}}
  BP_E_to_O:
    {from: BP_E, to: BP_O, port: syn_1, delay: 1 ms,                        # 25 ms
     weight: 0.008 pA, connect: all}
  BP_I_to_E:
    {from: BP_I, to: BP_E, port: syn_1, delay: 1 ms,                        # 1.5 ms
     weight: -8 pA * far_ring(3), connect: {where: far_ring(3) >= weakest}}
  BP_I_to_I:
    {from: BP_I, to: BP_I, port: syn_1, delay: 1 ms, autapses: false,       # 1.5 ms
     weight: -8 pA * far_ring(1.5), connect: {where: far_ring(1.5) >= weakest}}
  BP_O_to_E:
    {from: BP_O, to: BP_E, port: syn_2, delay: 1 ms,                        # 5 ms
     weight: -5 pA, connect: all}
  BP_to_NC:
    {from: BP_E, to: NC_E, port: syn_3, delay: 2 ms,                        # 60 ms
     weight: upward * 2 pA, connect: all,
     synapse: {
       <<: *calcium,
       initial: {rho: 0},
       params: {C_pre: 0.8, C_post: 0.7, theta_p: 1.3, theta_d: 1, gamma_p: 1.5 * learning, gamma_d: 0.05 * learning}}}

protocol:
  trials: 20
  network: each_trial

record:
  synapses:
    BP_E_to_E: {variables: [calcium, rho], every: 2 ms, where: traced and trial == 0 and post.i == pre.i + 1}
    BP_to_NC: {variables: [calcium, rho], every: 2 ms, where: traced and trial == 0 and post.i == cell_1}

analyses:
  binding:
    method: assemblies
    title: Assemblies in the binding pool
    population: BP_E
    events: [event_1, event_2, event_3]
    within: 285 ms
  content_synapses:
    method: synaptic_change
    title: Synapses from the binding pool onto the first stimulus
    per: [run]
    efficacy: BP_to_NC.rho
    drive: BP_to_NC.calcium
    thresholds: [1, 1.3]
  pool_synapses:
    method: synaptic_change
    title: Synapses between neighbours in the binding pool
    per: [run]
    efficacy: BP_E_to_E.rho
    drive: BP_E_to_E.calcium
    thresholds: [1]

expect:
  At least 90% of events recruit an assembly: binding.recruited >= 0.9
  The resting rhythm does not wake the binding pool: binding.early_spikes == 0
  Assemblies are small and nearly disjoint: binding.size <= 7 and binding.overlap < 0.1
  An assembly learns its stimulus: content_synapses.greatest_rise > 0.9
  An assembly loses its own excitation: pool_synapses.greatest_fall > 0.9
