# Parish, Michelmann, Hanslmayr and Bowman, the Sync-fire/deSync model: Figures S1 and S4.
# A group is a ring of five E cells that keep each other firing, an I cell that silences the other groups, a P cell
# that readies the next group, and an O cell that switches its own group off. The fastest chain moves on by itself.
# A slower one starts the chains below it, and moves on when they have finished.
# The comment on each projection is the time constant of its port.
format: 1
name: sync_fire_clock
description: The Sync-fire/deSync clock alone, a hierarchy of synfire chains that ticks like the hands of a watch.
seed: 1
resolution: 0.1 ms

parameters:
  groups: [2, 8]          # of each chain, the slowest first: L1, L2, ...
  levels: len(groups)
  clock_start: 50 ms
  clock_length: 5500 ms
  weakest: 1e-4           # a synapse whose shape is below this is left out
  # Each pair is [every slower chain, the fastest chain].
  E_to_E: [2 pA, 3 pA]
  E_to_P: [0.015 pA, 0.01 pA]
  P_to_E: [0.4 pA, 0.75 pA]
  P_to_O: [0.07 pA, 0.5 pA]
  feedforward: 0.15 pA    # starts the fastest chain
  feedback: 0.17 pA       # from its last group to the chain above it
  # For three levels or more, which the paper describes but gives no weights for. A chain moves on only when all
  # those below it are in their last groups, so neither feedback may be enough alone.
  middle_feedforward: 0.3 pA
  middle_feedback: 0.022 pA
  far_feedback: 0.05 pA   # from the fastest chain, past the middle ones

functions:
  "at_level(k, pair)": where(k < levels, pair[0], pair[1])
  "bell(d, sigma)": exp(-d^2 / (2 * sigma^2))
  # The paper numbers cells from 1, and spreads the sources evenly over the targets.
  "along(sigma)": bell(post.i + 1 - (pre.i + 1) * post.N / pre.N, sigma)
  "line(sigma)": along(sigma) / max_over_targets(along(sigma))                # the table's NN O
  "far_line(sigma)": (1 - line(sigma)) / max_over_targets(1 - line(sigma))    # FN O
  "group(cell)": cell // 5
  "ring_of_five(apart, sigma)": bell(min(apart, 5 - apart), sigma)

populations:
  "L{k}_E":
    <<: &cell {repeat: {k: "range(1, levels + 1)"}, model: hh_alpha_currents, solver: euler, substeps: 10}
    size: 5 * groups[k - 1]
    params: {tau_1: 1.5 ms, tau_2: 10 ms, tau_3: 20 ms, tau_4: 25 ms, tau_5: 30 ms}
  "L{k}_I": {<<: *cell, size: "groups[k - 1]", params: {tau_1: 1.5 ms}}
  "L{k}_P": {<<: *cell, size: "groups[k - 1]", params: {tau_1: 30 ms}}
  "L{k}_O": {<<: *cell, size: "groups[k - 1]", params: {tau_1: 30 ms}}

projections:
  "L{k}_E_to_E":
    {<<: &every_level {repeat: {k: "range(1, levels + 1)"}, delay: 2 ms},
     from: "L{k}_E", to: "L{k}_E", port: syn_2, autapses: false,            # 10 ms
     weight: "at_level(k, E_to_E) * ring_of_five(abs(pre.i - post.i), 0.5)",
     connect: {where: group(pre.i) == group(post.i)}}
  "L{k}_E_to_I":
    {<<: *every_level, from: "L{k}_E", to: "L{k}_I", port: syn_1,           # 1.5 ms
     weight: 1 pA, connect: {where: group(pre.i) == post.i}}
  "L{k}_E_to_P":
    {<<: *every_level, from: "L{k}_E", to: "L{k}_P", port: syn_1,           # 30 ms
     weight: "at_level(k, E_to_P)", connect: {where: group(pre.i) == post.i}}
  "L{k}_I_to_E":
    {<<: *every_level, from: "L{k}_I", to: "L{k}_E", port: syn_1,           # 1.5 ms
     weight: -4 pA, connect: {where: pre.i != group(post.i)}}
  "L{k}_I_to_I":
    {<<: *every_level, from: "L{k}_I", to: "L{k}_I", port: syn_1,           # 1.5 ms
     weight: -3 pA * far_line(1), connect: all, autapses: false}
  "L{k}_O_to_E":
    {<<: *every_level, from: "L{k}_O", to: "L{k}_E", port: syn_3,           # 20 ms
     weight: -3 pA * line(10), connect: {where: pre.i == group(post.i)}}
  "L{k}_P_to_E":
    {<<: *every_level, from: "L{k}_P", to: "L{k}_E", port: syn_4,           # 25 ms
     weight: "at_level(k, P_to_E) * line(2)", connect: {where: line(2) >= weakest}}
  "L{k}_P_to_O":
    {<<: *every_level, from: "L{k}_P", to: "L{k}_O", port: syn_1,           # 30 ms
     weight: "at_level(k, P_to_O)", connect: one_to_one}
  "L{k}_starts_L{k + 1}":
    {repeat: {k: "range(1, levels)"}, delay: 2 ms,
     from: "L{k}_P", to: "L{k + 1}_E", port: syn_5,                         # 30 ms
     weight: "where(k + 1 < levels, middle_feedforward, feedforward)", connect: {where: post.i == 0}}
  "L{levels}_ends_L{k}":
    {repeat: {k: "range(1, levels)"}, delay: 2 ms,
     from: "L{levels}_P", to: "L{k}_O", port: syn_1,                        # 30 ms
     weight: "where(k + 1 < levels, far_feedback, feedback)", connect: {where: pre.i == pre.N - 1}}
  "L{middle}_readies_L{k}":
    {repeat: {k: "range(1, levels)", middle: "range(k + 1, levels)"}, delay: 2 ms,
     from: "L{middle}_P", to: "L{k}_O", port: syn_1,                        # 30 ms
     weight: middle_feedback / (levels - k - 1), connect: {where: pre.i == pre.N - 1}}

inputs:
  kick:         # the paper's 0.15 is mV in a step of 0.01 ms
    to: L1_E
    where: i == 0
    current: where(phase_t >= clock_start and phase_t < clock_start + 10 ms, 15 pA, 0 pA)

protocol:
  phases:
    encode: {duration: clock_length}

record:
  spikes: ["*"]

analyses:
  encoding_raster: {method: raster, title: Spikes at encoding, per: [run], phase: encode}
  fast_chain: {method: chain_order, title: The fastest chain, per: [run], phase: encode, population: "L{levels}_E", group_size: 5}

expect:
  The fast chain's groups fire in order: fast_chain.in_order == 1
