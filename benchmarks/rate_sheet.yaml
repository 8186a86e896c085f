format: 1
extends: time_cells
name: rate_sheet
description: The sheet of the time-cell study alone, in one condition.
populations: {layer2: null}
projections: {feedforward: null, inhibition: null}
inputs: {layer2_noise: null}
protocol:
  conditions: {B: null, C: null, D: null, home_cage: null}
sweep: null
record:
  states: {layer2: null}
analyses: null
expect: null
