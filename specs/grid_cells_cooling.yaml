# Widloski and Fiete (2015), Figure S5B-D, with the printed values. They give only a part of the paper's findings:
# cooling the channels alone destroys the pattern. grid_cells_cooling_tuned gives all three signs.
format: 1
extends: grid_cells_hh.yaml
name: grid_cells_cooling
description: The Hodgkin-Huxley grid-cell network cooled as a whole, in its channels alone and in its synapses alone.

protocol:
  conditions:
    everything: {set: {T_ionic: temperature, T_synaptic: temperature}}
    ionic: {set: {T_ionic: temperature}}
    synaptic: {set: {T_synaptic: temperature}}

sweep:
  gamma: null
  temperature: [36 deg_C, 31 deg_C, 26 deg_C]

expect:
  Inhibition lengthens the period: null
  Cooling everything lengthens the period: >-
    pattern.period(condition=everything, temperature=26 deg_C) > pattern.period(condition=everything, temperature=36 deg_C)
  Cooling the synapses lengthens it: >-
    pattern.period(condition=synaptic, temperature=26 deg_C) > pattern.period(condition=synaptic, temperature=31 deg_C)
    > pattern.period(condition=synaptic, temperature=36 deg_C)
  Unlike in the paper, cooling the channels destroys the pattern: pattern.standing(condition=ionic, temperature=26 deg_C) < 0.5
