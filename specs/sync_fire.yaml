# Parish, Michelmann, Hanslmayr and Bowman, "Modelling the replay of dynamic memories from cortical alpha oscillations
# with the Sync-fire/deSync model", Figures 4 and 5. The paper's table of parameters is in the files that this extends:
# sync_fire_cortex, sync_fire_binding and sync_fire_clock for the regions, and sync_fire_recall for what joins them.
format: 1
extends: sync_fire_recall.yaml
name: sync_fire
description: Encode a sequence of three events against a clock, replay it, and read which one it was from alpha phase.

parameters:
  slot: 285 ms

protocol:
  trials: 10
  conditions:     # the ten patterns, named by the slots of their second and third events
    "P{a}{b}":
      repeat: {a: "range(1, 5)", b: "range(a + 1, 6)"}
      set: {second: a * slot, third: b * slot, traced: b == 2}

analyses:
  content:
    method: phase_similarity
    title: Content specificity
    populations: [NC_E, NC_I]
    onset: event_1
    end: event_3
    tail: 500 ms
    cue: cue
    window: [-lead_in, lead_out]
    test: [700 ms, 1200 ms]       # where the centres of the templates fall, after the lag of recall

expect:
  Phase tells the patterns apart: content.specificity > 0 and content.p < 0.01
