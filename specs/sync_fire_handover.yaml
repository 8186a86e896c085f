# Figure 2 of Parish et al., which comes without parameters. Its two regimes differ here in one weight. With the
# table's feedforward weight the fast chain waits while the new slow group builds up its drive. With twice that
# weight, what is left of the old group's drive restarts it at once.
# The figure's items are cells like those of the binding pool, each made to fire at its own time.
format: 1
extends: sync_fire_clock.yaml
name: sync_fire_handover
description: A clock of three by three groups, with and without a gap at each hand-over, and the errors of recall by each.

parameters:
  groups: [3, 3]
  clock_length: 4000 ms
  items: 150
  first_item: 550 ms
  last_item: 3850 ms - item_length
  upward: 0
  clock_to_items: [0.011 pA, 0.066 pA]    # with the table's 0.028 pA, a slow group that has just started is too weak

sweep:
  item_length: [100 ms, 250 ms]   # as long as an assembly of the binding pool fires, and as long as a tick

functions:
  "onset(item)": first_item + item * (last_item - first_item) / (items - 1)

populations:
  item: {size: items, model: hh_alpha_currents, solver: euler, substeps: 10, params: {tau_1: 20 ms, tau_2: 1.5 ms}}

projections:
  "L{k}_to_item":
    repeat: {k: [1, 2]}
    from: "L{k}_E"
    to: item
    port: "syn_{k}"
    delay: 1 ms
    weight: upward * clock_to_items[k - 1]
    connect: all
    synapse:
      model: calcium_synapse
      solver: euler
      weight_variable: w
      ports: {pre_spikes: pre, pre_calcium: {from: pre, latency: 13 ms}, post_spikes: {from: post, latency: 0 ms}}
      initial: {rho: 0}
      params: {C_pre: 0.8, C_post: 0.8, theta_p: 1.3, theta_d: 1, gamma_p: 1.5, gamma_d: 0.05}

inputs:
  showing:      # about 75 Hz, as in an assembly
    to: item
    during: encode
    current: where(t >= onset(i) and t < onset(i) + item_length, 2.5 pA, 0 pA)

protocol:
  conditions:   # the last item ends with the ninth tick
    gap: {set: {feedforward: 0.15 pA}}
    no_gap: {set: {feedforward: 0.3 pA, last_item: 2800 ms - item_length}}
  phases:
    recall: {duration: clock_length, restart: true, set: {upward: 1}}
  keep:
    on_restart: ["*.rho"]

analyses:
  encoding_raster:
    title: Spikes of the clock
    per: [condition]
    only: item_length == 100 ms
    populations: [L1_E, L2_E]
  fast_chain: {per: [condition]}
  conjunctions:
    method: conjunction_errors
    title: Temporal conjunction errors
    population: item
    chains: [L1_E, L2_E]
    group_size: 5
    encoding: encode
    recall: recall

expect:
  Both clocks show all nine times: conjunctions.slots == 9
  One clock pauses at the hand-over: fast_chain.handover(condition=gap) > 300 ms
  The other does not: fast_chain.handover(condition=no_gap) < 60 ms
  The gap makes conjunction errors rarer: >-
    conjunctions.errors(condition=gap, item_length=250 ms) < conjunctions.errors(condition=no_gap, item_length=250 ms)
  The gap loses items: conjunctions.missed(condition=gap) > conjunctions.missed(condition=no_gap)
