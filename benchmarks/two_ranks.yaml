format: 1
name: two_ranks
description: A random network of 40 000 Hodgkin-Huxley cells and 20 million synapses.
resolution: 0.025 ms
populations:
  E: {size: 32000, <<: &cell {model: hh_regular_spiking, solver: euler}}
  I: {size: 8000, <<: *cell}
projections:
  excitation: {from: E, to: [E, I], port: exc_spikes, connect: {indegree: 400}, weight: 0.0003 nS, delay: 1 ms}
  inhibition: {from: I, to: [E, I], port: inh_spikes, connect: {indegree: 100}, weight: -0.006 nS, delay: 1 ms}
inputs:
  drive: {to: [E, I], current: "uniform(1 pA, 4 pA)"}
protocol:
  phases: {run: {duration: 1 s}}
record:
  spikes: [E, I]
