# Widloski and Fiete (2015), Figure S2: a longer synaptic time constant stands for cooling.
# One line fails: two of the three partially periodic networks have lost a bump by 40 ms already.
format: 1
extends: grid_cells.yaml
name: grid_cells_time_constant
description: Slower synapses do to the grid-cell networks what stronger inhibition does.

parameters:
  exploration: 60 s

sweep:
  gamma: null
  tau_syn: [30 ms, 40 ms, 50 ms, 60 ms]
  seed: [1, 2, 3]

analyses:
  flow: {per: [condition, tau_syn]}
  rate: {per: [condition, tau_syn]}
  tree: {over: tau_syn}
  shifts: {over: tau_syn, only: tau_syn < 45 ms and seed == 1}

expect:
  The aperiodic pattern stretches gradually: >-
    flow.period(condition=aperiodic, tau_syn=30 ms) < flow.period(condition=aperiodic, tau_syn=40 ms)
    < flow.period(condition=aperiodic, tau_syn=50 ms) < 1.1 * flow.period(condition=aperiodic, tau_syn=30 ms)
  The partially periodic pattern mostly keeps its seven bumps at first: >-
    median(pattern.bumps(condition=partially_periodic, tau_syn=[30 ms, 40 ms]), over=seed) == 7
  It then steps to fewer: pattern.bumps(condition=partially_periodic, tau_syn=60 ms) <= 6
  Inhibition slows the flow: null
  Slower synapses slow the flow: flow.speed(tau_syn=30 ms) > flow.speed(tau_syn=40 ms) > flow.speed(tau_syn=50 ms)
  The tree names at least 90% of the networks: null
