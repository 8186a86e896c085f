# Figure 2 of Parish et al., which comes without parameters. Its two regimes differ here in one weight. With the
# table's feedforward weight the fast chain waits while the new slow group builds up its drive. With twice that
# weight, what is left of the old group's drive restarts it at once.
format: 1
extends: sync_fire_clock.yaml
name: sync_fire_handover
description: A clock of three by three groups, with and without a gap at each hand-over, and the errors that each makes.

parameters:
  groups: [3, 3]
  clock_length: 4200 ms

protocol:
  conditions:
    gap: {set: {feedforward: 0.15 pA}}
    no_gap: {set: {feedforward: 0.3 pA}}

analyses:
  encoding_raster: {title: Spikes of the clock, per: [condition]}
  fast_chain: {per: [condition]}
  conjunctions:
    method: conjunction_errors
    title: Temporal conjunction errors
    populations: [L1_E, L2_E]
    group_size: 5
    item: 90 ms       # as long as an assembly of the binding pool fires

expect:
  The fast chain's groups fire in order: min(fast_chain.in_order) == 1
  Both clocks show all nine times: min(conjunctions.slots) == 9
  One clock pauses at the hand-over: fast_chain.handover(condition="gap") > 300 ms
  The other does not: fast_chain.handover(condition="no_gap") < 60 ms
  The gap prevents conjunction errors: conjunctions.errors(condition="gap") < conjunctions.errors(condition="no_gap")
  The gap loses items: conjunctions.missed(condition="gap") > conjunctions.missed(condition="no_gap")
