# Format 1 must keep its meaning. Add to this file when the language grows; never change what is here.
format: 1
name: format_1
description: Every kind of key of format 1, at 36 °C and 2 µA.
seed: 11
resolution: 0.1 ms

parameters:
  g: 5
  J: 0.1 mV
  gain: 1
  sizes: [8, 2]
  names: [E, I]
  start: 10 ms + jitter

functions:
  "bell(d, sigma)": exp(-d^2 / (2 * sigma^2))

populations:
  "{names[k]}":
    repeat:
      k: range(2)
    size: sizes[k]
    model: iaf_psc_delta
    params: &cell
      tau_m: 10 ms + 5 ms * i / N
    initial:
      V_m: uniform(-70 mV, -60 mV)
  sheet:
    layout:
      torus: [4, 3]
      extent: [4 cm, 3 cm]
    model: models/cell.nestml
    solver: euler
    substeps: 2
    precision: single
    params:
      <<: *cell
      I_e: 2 µA
    labels:
      left: x < 2 cm

projections:
  excitation:
    from: E
    to: [E, I]
    connect:
      indegree: 2
      multapses: false
    autapses: false
    weight: gain * J
    delay: 1.5 ms
  inhibition:
    from: I
    to: E
    connect: all
    weight: -g * J
    synapse:
      model: plastic.nestml
      weight_variable: w
      params:
        rate: 1e-3
      initial:
        rho: 0.5
      ports:
        pre_spikes: pre
        post_spikes:
          from: post
          latency: 0 ms
  lateral:
    from: sheet
    to: sheet
    connect:
      probability: bell(distance, 1 cm)
      where: pre.left
    weight: 0.5
    port: drive
    carries: rate
  rewired:
    from: E
    to: E
    connect:
      graph: watts_strogatz_graph
      args:
        k: 2
        p: 0.1
    weight: J
  listed:
    from: E
    to: I
    connect:
      file: edges.csv
    weight: J

signals:
  speed:
    value: uniform(0.1 m/s, 0.4 m/s)
    every: 10 ms
    interpolate: hold
  position: integral(speed)
  measured:
    file: speed.csv
    column: v
    unit: cm/s
    time_column: t
    time_unit: s

inputs:
  background:
    to: "*"
    poisson: 20 kHz
    weight: J
  kick:
    to: E
    where: i < 3
    during: test
    current: where(t > start, 600 pA, 0)
  hiss:
    to: I
    noise: 10 pA
    hold: 1 ms
  cue:
    to: I
    spike_times: [5 ms, 15 ms]
    weight: J

protocol:
  trials: 2
  network: each_trial
  each_trial:
    jitter: 1 ms * randint(5)
  conditions:
    control:
    strong:
      set:
        gain: 2
      trials: 3
      phases: [test]
  phases:
    settle:
      duration: 50 ms
      record: false
    test:
      duration: 0.1 s
      restart: true
      set:
        gain: 1.5 * gain
  keep:
    on_restart: [inhibition.rho]
    between_trials: ["*.w"]
  snapshots:
    landmark:
      population: sheet
      variables: [rate]
      capture: where(t == 60 ms, 0, -1)
      impose: where(t == 90 ms, 0, -1)

sweep:
  g: [4, 5, 6]
  seed: range(2)

record:
  spikes: [E, I]
  states:
    E:
      variables: [V_m]
      every: 1 ms
      where: i < 5
  synapses:
    inhibition:
      variables: [rho]
  signals:
    position:
      every: 10 ms

analyses:
  rate:
    method: firing_rate
    title: Rate of {E}
    per: [condition, g]
    conditions: [control]
    only: g > 4
    phase: test
    between: [0 ms, 80 ms]
    population: E

expect:
  Inhibition slows the network: rate.mean(g=6) < rate.mean(g=5)
