// Runs a generated neuron model. Its `Dynamics` adds to what instances.h asks for: step(block, ports),
// and `delays`, the number of delayed values that its equations read.
#pragma once

#include "history.h"
#include "instances.h"

namespace hct::simd {

// One block's inputs in one step, and the way out for its spikes.
template <class Real>
struct Ports {
  static_assert(INPUT_PADDING % Real::lanes == 0);

  const NeuronStep& inputs;
  std::size_t first;
  std::vector<std::uint32_t>& fired;
  History<Real>* histories;

  HCT_INLINE Real weight(std::size_t port) const { return load(inputs.spike_weights[port]); }
  HCT_INLINE Real count(std::size_t port) const { return load(inputs.spike_counts[port]); }
  HCT_INLINE Real continuous(std::size_t port) const { return load(inputs.continuous[port]); }
  HCT_INLINE void emit(typename Real::Mask where) const {
    if (const unsigned lanes = where.bits()) [[unlikely]] append(fired, first, lanes);
  }

 private:
  HCT_INLINE Real load(const double* values) const { return values ? Real::load(values + first) : Real(0.0); }
  [[gnu::noinline]] static void append(std::vector<std::uint32_t>& fired, std::size_t first, unsigned lanes) {
    for (; lanes; lanes &= lanes - 1) fired.push_back(std::uint32_t(first + std::countr_zero(lanes)));
  }
};

template <class Dynamics>
class Neurons final : public Instances<Dynamics, NeuronKernel> {
 public:
  using Instances<Dynamics, NeuronKernel>::Instances;

  static std::unique_ptr<NeuronKernel> make(double resolution_ms) { return std::make_unique<Neurons>(resolution_ms); }

  void advance(const NeuronStep& step, std::vector<std::uint32_t>& fired) override {
    this->reach_end_of(step.step);
    if constexpr (Dynamics::delays > 0) histories_.resize(this->blocks() * Dynamics::delays);
    for (std::size_t index = 0, end = this->blocks(); index < end; ++index)
      Dynamics::step(this->block(index),
                     {step, index * this->lanes, fired, histories_.data() + index * Dynamics::delays});
  }

 private:
  std::vector<History<typename Dynamics::Real>> histories_;  // [block][delay]
};

}  // namespace hct::simd
