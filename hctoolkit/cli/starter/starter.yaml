# One file holds a whole study. `hctoolkit check` finds mistakes in it, and `hctoolkit run` runs it.
format: 1
name: starter
description: Excitatory and inhibitory cells answer a pulse of current, under more and more inhibition.
seed: 1                       # the same seed gives the same network, noise and spikes
resolution: 0.1 ms

parameters:                   # names for use in any expression; try --set "pulse=50 pA"
  excitation: 15 pA
  pulse: 150 pA

populations:
  E:
    size: 160
    model: adaptive_cell.nestml       # a NESTML file, a bundled model or one of NEST's own
    params:
      tau_m: uniform(15 ms, 25 ms)    # drawn for each neuron; `i` is a neuron's number and `N` the size
    initial:
      V_m: uniform(-65 mV, -50 mV)    # drawn again in each trial
  I:
    size: 40
    model: adaptive_cell.nestml
    params: {tau_m: 15 ms, I_jump: 0 pA}

projections:
  from_E:
    from: E
    to: [E, I]
    connect: {probability: 0.1}       # or all, {indegree: 20}, {graph: watts_strogatz_graph, args: {k: 6, p: 0.1}}
    weight: excitation
    delay: 1.5 ms
  from_I:
    from: I
    to: [E, I]
    connect: {indegree: 10}
    weight: -g * excitation           # g is swept below
    delay: 1 ms

inputs:
  background:
    to: [E, I]
    poisson: 2 kHz
    weight: 18 pA
  stimulus:
    to: E
    where: i < N / 2
    current: pulse
    during: pulse

protocol:
  trials: 3
  phases:                     # played in this order in each trial
    before: {duration: 300 ms}
    pulse: {duration: 300 ms}
    after: {duration: 300 ms}

sweep:                        # the whole protocol runs for each value
  g: [1, 4, 8]

record:
  spikes: [E, I]
  states:
    E: {variables: [V_m], every: 1 ms, where: i < 3}

analyses:                     # `hctoolkit list analyses` has them all
  spikes: {method: raster}
  resting: {method: firing_rate, title: Rate before the pulse, population: E, phase: before}
  driven: {method: firing_rate, title: Rate during the pulse, population: E, phase: pulse}

expect:                       # the report shows each of these as held or failed
  The pulse raises the rate: driven.mean > resting.mean
  Inhibition lowers the response: driven.mean(g=8) < driven.mean(g=1)
