// The variables of many instances of one generated model, held in blocks of one pack each.
//
// The model is a struct `Dynamics` with
//   Real                the pack that it computes in
//   parameters, state, hidden, derived, constants     how many of each it has
//   draws               whether it draws random numbers
//   defaults(...)       the initial parameters and state, hidden state last
//   precompute(...)     the constants: all that depends on parameters alone, in double precision
//   derive(block, out)  its inline expressions and internals
#pragma once

#include <algorithm>
#include <stdexcept>

#include "kernel.h"
#include "simd_random.h"

namespace hct::simd {

using Wide = Pack<double>;

// A value for each index, stored only once for as long as all are the same.
template <class Value>
class Column {
 public:
  const Value& operator[](std::size_t index) const { return values_[index & index_mask_]; }
  bool is_uniform() const { return index_mask_ == 0; }
  Value& only() { return values_[0]; }  // of a uniform column

  void fill(const Value& value) {
    values_ = {value};
    index_mask_ = 0;
  }

  void set(std::size_t index, const Value& value, std::size_t size) {
    if (is_uniform() and same(value, values_[0])) return;
    if (values_.size() < size) values_.resize(size, Value(values_[0]));
    index_mask_ = ~std::size_t(0);
    values_[index] = value;
  }

  void shrink_if_uniform() {
    if (std::ranges::all_of(values_, [&](const Value& value) { return same(value, values_[0]); })) fill(Value(values_[0]));
  }

 private:
  static bool same(const Value& a, const Value& b) { return std::memcmp(&a, &b, sizeof a) == 0; }

  std::vector<Value> values_;
  std::size_t index_mask_ = 0;
};

// What generated code sees of one pack of instances.
template <class Real>
struct Block {
  Real* state;
  const Column<Real>* constants;
  std::size_t index;
  Streams<typename Real::Scalar>* streams;
  typename Real::Mask alive;  // false in the lanes that pad the last block
  double time_ms;             // at the end of the step

  HCT_INLINE const Real& constant(std::size_t k) const { return constants[k][index]; }
};

inline void refuse_endless_loop(long passes) {
  if (passes == 10'000'000) throw std::runtime_error("A loop in a NESTML model has not ended after 10 million passes. Check its condition.");
}

// Fields are numbered: parameters, then state, then derived.
template <class Dynamics, class Interface>
class Instances : public Interface {
 public:
  using Real = typename Dynamics::Real;
  using Scalar = typename Real::Scalar;
  static constexpr std::size_t lanes = Real::lanes, slots = Dynamics::state + Dynamics::hidden;

  explicit Instances(double resolution_ms) : resolution_ms_(resolution_ms) {
    Dynamics::defaults(resolution_ms, defaults_.data());
    for (std::size_t k = 0; k < Dynamics::parameters; ++k) parameters_[k].fill(defaults_[k].v[0]);
  }

  void grow(std::size_t size) override {
    const std::size_t first = size_;
    size_ = std::max(size, size_);
    state_.resize(blocks() * slots);
    if (Dynamics::draws) streams_.resize(blocks());
    for (std::size_t i = first; i < blocks() * lanes; ++i)
      for (std::size_t k = 0; k < slots; ++k) set_state(k, i, defaults_[Dynamics::parameters + k].v[0]);
    for (std::size_t k = 0; k < Dynamics::parameters; ++k)
      for (std::size_t i = first; i < size_; ++i) parameters_[k].set(i, defaults_[k].v[0], size_);
  }

  void read(std::size_t field, std::size_t first, std::size_t count, double* out) override {
    if (field < Dynamics::parameters) {
      for (std::size_t k = 0; k < count; ++k) out[k] = parameters_[field][first + k];
      return;
    }
    for (std::size_t i = first, end = first + count; i < end;) {
      const Real values = current(field - Dynamics::parameters, i / lanes);
      if (i % lanes == 0 and end - i >= lanes) {
        values.store(out + (i - first));
        i += lanes;
      } else {
        do out[i - first] = values.v[i % lanes];
        while (++i < end and i % lanes != 0);
      }
    }
  }

  void write(std::size_t field, std::size_t first, std::size_t count, const double* in) override {
    if (field >= Dynamics::parameters + Dynamics::state) throw std::invalid_argument("A derived variable cannot be set.");
    if (count == 0) return;
    if (field >= Dynamics::parameters) {
      for (std::size_t k = 0; k < count; ++k) set_state(field - Dynamics::parameters, first + k, in[k]);
      return;
    }
    if (count == size_) parameters_[field].fill(in[0]);
    for (std::size_t k = 0; k < count; ++k) parameters_[field].set(first + k, in[k], size_);
  }

  void set_streams(std::size_t first, std::size_t count, const std::uint64_t* keys) override {
    if (not Dynamics::draws) return;
    for (std::size_t i = first; i < first + count; ++i) streams_[i / lanes].keys[i % lanes] = keys[i - first];
  }

  void prepare() override {
    for (Column<double>& column : parameters_) column.shrink_if_uniform();
    const bool uniform = std::ranges::all_of(parameters_, &Column<double>::is_uniform);
    for (std::size_t index = 0; index < blocks() and (index == 0 or not uniform); ++index) {
      std::array<Real, Dynamics::constants> values;
      for (std::size_t part = 0; part < lanes; part += Wide::lanes) {
        std::array<Wide, Dynamics::parameters> given;
        std::array<Wide, Dynamics::constants> results;
        for (std::size_t k = 0; k < given.size(); ++k)
          for (std::size_t lane = 0; lane < Wide::lanes; ++lane)
            given[k].v[lane] = parameters_[k][std::min(index * lanes + part + lane, size_ - 1)];
        Dynamics::precompute(resolution_ms_, given.data(), results.data());
        for (std::size_t k = 0; k < results.size(); ++k)
          for (std::size_t lane = 0; lane < Wide::lanes; ++lane) values[k].v[part + lane] = Scalar(results[k].v[lane]);
      }
      for (std::size_t k = 0; k < values.size(); ++k) {
        if (index == 0) constants_[k].fill(values[k]);
        else constants_[k].set(index, values[k], blocks());
      }
    }
  }

  std::optional<Kernel::Place> find_non_finite() override {
    for (std::size_t index = 0; index < blocks(); ++index) {
      for (std::size_t k = 0; k < Dynamics::state; ++k) {
        // A variable that starts at an infinity, as the time of the last spike may, can stay there.
        const Real value = state_[index * slots + k], initial = defaults_[Dynamics::parameters + k].v[0];
        if (const unsigned found = (alive(index) & !is_finite(value) & (value != initial)).bits())
          return Kernel::Place{Dynamics::parameters + k, index * lanes + std::countr_zero(found)};
      }
    }
    return std::nullopt;
  }

 protected:
  std::size_t blocks() const { return (size_ + lanes - 1) / lanes; }
  HCT_INLINE typename Real::Mask alive(std::size_t index) const { return Real::Mask::first(size_ - index * lanes); }

  HCT_INLINE Block<Real> block(std::size_t index) {
    return {state_.data() + index * slots, constants_.data(), index, Dynamics::draws ? &streams_[index] : nullptr,
            alive(index), time_ms_};
  }

  // As NEST reckons time: in tics of a microsecond, unless the step is no multiple of that.
  void reach_end_of(std::int64_t step) {
    const double tics = std::rint(resolution_ms_ * 1000);
    time_ms_ = std::abs(tics - resolution_ms_ * 1000) < 1e-9 ? (step + 1) * tics * 0.001 : (step + 1) * resolution_ms_;
  }

  // The value of a state variable or, counting on from those, of a derived one.
  virtual Real current(std::size_t variable, std::size_t index) { return value_in(block(index), variable); }

  static Real value_in(const Block<Real>& block, std::size_t variable) {
    if (variable < Dynamics::state) return block.state[variable];
    std::array<Real, Dynamics::derived + 1> derived;
    Dynamics::derive(block, derived.data());
    return derived[variable - Dynamics::state];
  }

  void set_state(std::size_t slot, std::size_t i, double value) { state_[i / lanes * slots + slot].v[i % lanes] = Scalar(value); }

  const double resolution_ms_;
  double time_ms_ = 0;
  std::size_t size_ = 0;
  std::array<Wide, Dynamics::parameters + slots> defaults_;
  std::array<Column<double>, Dynamics::parameters> parameters_;
  std::array<Column<Real>, Dynamics::constants> constants_;
  std::vector<Real> state_;  // [block][slot]
  std::vector<Streams<Scalar>> streams_;
};

}  // namespace hct::simd
