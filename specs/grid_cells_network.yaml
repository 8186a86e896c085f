# Widloski and Fiete (2015), "Cortical microcircuit determination through global perturbation and sparse sampling in
# grid cells". These are the networks of its supplement, which the other grid_cells specs extend and perturb.
format: 1
name: grid_cells_network
description: Three recurrent grid-cell networks form a pattern of bumps, and a constant velocity makes it flow.
seed: 1
resolution: 0.5 ms

parameters:
  gamma: 1                # the gain of inhibition
  tau_syn: 30 ms
  tapered: 1              # 1 for the aperiodic network's envelope, 0 for a flat one
  rho: 2.2                # scales the reach of all weights
  weight_unit: 1 Hz
  beta: 2 s/m             # the gain of the velocity input
  speed: 0 m/s
  flow_speed: 0.3 m/s
  cue: 0 Hz
  longest_period: where(tapered == 1, 40, 160)      # in cells; the envelope has a longer period of its own

functions:
  # Equation 6. The paper numbers cells from 1.
  "envelope(cell, cells)": exp(-30 * tapered * (max(abs((cell + 1) / cells - 0.5) - 0.3, 0) / 0.7)^2)
  # Equation 15, with its window taken as 2 when mu is 0.
  "offset()": post.i + 1 - (pre.i + 1) * post.N / pre.N
  "around(y)": min(mod(y, post.N), post.N - mod(y, post.N))
  "bell(y, sigma)": exp(-around(y)^2 / (2 * (sigma * rho)^2))
  "window(mu)": where(mu == 0, 2, where(-post.N / 2 <= mu * offset() <= 0 or mu * offset() >= post.N / 2, 1, 0))
  "W(eta, epsilon, Delta, sigma, mu, delta)": >-
    weight_unit * eta / rho * envelope(post.i, post.N) * envelope(pre.i, pre.N)
    * where(around(offset()) >= delta * rho, window(mu), 0)
    * (bell(offset() - Delta * rho, sigma) + epsilon * bell(offset() + Delta * rho, sigma))

populations:
  E_L: &excitatory
    size: 400
    model: sub_poisson_lnp
    params: &cell {tau_syn: tau_syn, cv: 0.5, bias: 50 Hz, fixed_bias: 15 Hz, envelope: "envelope(i, N)"}
    initial: {budget: "uniform(0, 1)"}
  E_R: *excitatory
  I: {<<: *excitatory, size: 160, params: {<<: *cell, fixed_bias: 0 Hz}}

projections:
  E_L_to_I: {from: E_L, to: I, connect: all, weight: "W(21, 0, -1, 2, 0, 0)"}
  E_R_to_I: {from: E_R, to: I, connect: all, weight: "W(21, 0, 1, 2, 0, 0)"}
  I_to_E_L: {from: I, to: E_L, connect: all, weight: "-gamma * W(8, 0, 4, 5, -1, 3)"}
  I_to_E_R: {from: I, to: E_R, connect: all, weight: "-gamma * W(8, 0, -4, 5, 1, 3)"}
  I_to_I: {from: I, to: I, connect: all, weight: "-gamma * W(24, 1, 2, 3, 0, 3)"}

signals:
  velocity: speed

inputs:
  leftward: {to: E_L, port: modulation, current: -beta * velocity}
  rightward: {to: E_R, port: modulation, current: beta * velocity}
  # Not in the paper. From silence, the fully periodic network now and then locks into three bumps that cannot move.
  first_bump: {to: I, port: drive, during: form, where: "abs(i - 80) < 20", current: "where(t < 100 ms, cue, 0 Hz)"}

protocol:
  trials: 5
  conditions:
    aperiodic: {}
    partially_periodic: {set: {tapered: 0}}
    fully_periodic: {set: {tapered: 0, rho: 22, cue: 200 Hz}}
  phases:
    form: {duration: 1 s, record: false}
    flow: {duration: 10 s, set: {speed: flow_speed}}      # this also clears the defects that forming leaves
    rest: {duration: 1 s}

record:
  spikes: [E_L, E_R, I]

analyses:
  pattern:
    method: population_pattern
    title: The pattern at rest (Figures 3A and S6B)
    phase: rest
    <<: &inhibitory {population: I, ring: tapered == 0, longest_period: longest_period}
  flow: {method: velocity_response, title: The flowing pattern (Figures S2A and S6C), phase: flow, <<: *inhibitory}
  rate: {method: firing_rate, title: Rates at rest, population: I, phase: rest}

expect:
  Every network holds a pattern: pattern.standing == 1
  Velocity moves it: flow.speed > 0
