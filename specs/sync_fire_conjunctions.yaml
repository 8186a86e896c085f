# Figure 2B of Parish et al. is a sketch. Here the whole network binds one item to each clock of sync_fire_handover,
# at times around the first hand-over, and recalls it.
format: 1
extends: sync_fire_network.yaml
name: sync_fire_conjunctions
description: One item shown near a hand-over of the clock is recalled at wrong times without a gap, and lost with one.

parameters:
  groups: [3, 3]
  lead_in: clock_lead + 50 ms
  run_length: 2900 ms     # two passes of the fast chain
  second: 0 ms            # the three events coincide, which leaves the third
  third: 0 ms

sweep:
  clock_lead: range(900 ms, 1501 ms, 40 ms)

protocol:
  trials: 2
  each_trial: {jitter: 0 ms, recall_jitter: 0 ms}
  conditions:
    gap: {set: {feedforward: 0.15 pA}}
    no_gap: {set: {feedforward: 0.3 pA}}

analyses:
  recall:
    method: replay
    title: Recall of the item
    population: BP_E
    events: [event_3]
    within: 285 ms
    cue: cue
    lags: [-350 ms, 400 ms]     # the time of the clock that it was shown in, or the one beside that
