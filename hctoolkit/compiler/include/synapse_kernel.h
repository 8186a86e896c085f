// Runs a generated synapse model. Beyond what instances.h asks for, its `Dynamics` has
//   jumps                   whether it can go from spike to spike in one exact move
//   step(block, elapsed)    one step, or that move
//   receive(block, port)    the answer to one spike; it returns the weight passed on
#pragma once

#include "instances.h"

namespace hct::simd {

template <class Dynamics>
class Synapses final : public Instances<Dynamics, SynapseKernel> {
  using Base = Instances<Dynamics, SynapseKernel>;
  using Real = typename Dynamics::Real;
  using Base::lanes, Base::slots;
  static constexpr bool lags = Dynamics::jumps and slots > 0;

 public:
  using Base::Base;

  static std::unique_ptr<SynapseKernel> make(double resolution_ms) { return std::make_unique<Synapses>(resolution_ms); }

  void grow(std::size_t size) override {
    catch_up();
    Base::grow(size);
    if (lags) steps_done_.assign(this->blocks() * lanes, now_);
  }

  void write(std::size_t field, std::size_t first, std::size_t count, const double* in) override {
    catch_up();
    Base::write(field, first, count, in);
  }

  void advance(std::int64_t step) override {
    this->reach_end_of(step);
    now_ = step + 1;
    if (Dynamics::jumps) return;
    for (std::size_t index = 0, end = this->blocks(); index < end; ++index)
      Dynamics::step(this->block(index), this->resolution_ms_);
  }

  void receive(std::size_t port, const std::uint32_t* synapses, std::size_t count, double* emitted) override {
    for (std::size_t first = 0; first < count; first += lanes)
      receive_in_one_pack(port, synapses + first, std::min(lanes, count - first), emitted + first);
  }

 private:
  void receive_in_one_pack(std::size_t port, const std::uint32_t* synapses, std::size_t count, double* emitted) {
    std::array<Real, slots> state;
    Streams<typename Real::Scalar> streams;
    Real elapsed = 0.0;
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      const std::size_t i = synapses[std::min(lane, count - 1)], index = i / lanes, from = i % lanes;
      for (std::size_t k = 0; k < slots; ++k) state[k].v[lane] = this->state_[index * slots + k].v[from];
      const Real* value = this->varying_values_.data() + index * this->varying_.size();
      for (const std::size_t k : this->varying_) this->constants_[k].v[lane] = (value++)->v[from];
      if (lags) elapsed.v[lane] = elapsed_ms(i);
      if (Dynamics::draws) {
        streams.keys[lane] = this->streams_[index].keys[from];
        streams.positions[lane] = this->streams_[index].positions[from];
      }
    }
    const Block<Real> block{state.data(), this->constants_.data(), &streams, Real::Mask::first(count), this->time_ms_};
    if (lags) Dynamics::step(block, elapsed);
    const Real weights = Dynamics::receive(block, port);
    for (std::size_t lane = 0; lane < count; ++lane) {
      const std::size_t i = synapses[lane];
      emitted[lane] = weights.v[lane];
      for (std::size_t k = 0; k < slots; ++k) this->set_state(k, i, state[k].v[lane]);
      if (lags) steps_done_[i] = now_;
      if (Dynamics::draws) this->streams_[i / lanes].positions[i % lanes] = streams.positions[lane];
    }
  }

  // Works on a copy, so that recording a synapse does not change its rounding.
  Real current(std::size_t variable, std::size_t index) override {
    Block<Real> block = this->block(index);
    std::array<Real, slots> copy;
    if (lags and caught_up_ != now_) {
      std::copy_n(block.state, slots, copy.begin());
      block.state = copy.data();
      jump(block, index);
    }
    return Base::value_in(block, variable);
  }

  void catch_up() {
    if (not lags or caught_up_ == now_) return;
    for (std::size_t index = 0; index < this->blocks(); ++index) jump(this->block(index), index);
    std::ranges::fill(steps_done_, now_);
    caught_up_ = now_;
  }

  [[gnu::noinline]] void jump(const Block<Real>& block, std::size_t index) const {
    Real elapsed;
    for (std::size_t lane = 0; lane < lanes; ++lane) elapsed.v[lane] = elapsed_ms(index * lanes + lane);
    Dynamics::step(block, elapsed);
  }

  double elapsed_ms(std::size_t i) const { return double(now_ - steps_done_[i]) * this->resolution_ms_; }

  std::int64_t now_ = 0, caught_up_ = 0;  // in steps
  std::vector<std::int64_t> steps_done_;
};

}  // namespace hct::simd
