// The pieces that hctoolkit.simulation puts together on each thread. Steps count from the start of
// NEST's clock. Python owns every Part, and keeps alive the arrays that it lends to one.
#pragma once

#include <algorithm>
#include <cstdint>
#include <stdexcept>
#include <span>
#include <string>
#include <vector>

namespace hct {

struct Part {
  virtual ~Part() = default;
};

// Something done before or after each step of the neurons.
struct Action : Part {
  virtual void act(std::int64_t step) = 0;
};

// The variables of some neurons or synapses, which are numbered from 0.
struct Variables : Part {
  explicit Variables(std::size_t size) : size(size) {}
  const std::size_t size;

  virtual std::size_t find_variable(const std::string& name) = 0;
  virtual void read(std::size_t variable, std::size_t first, std::size_t count, double* out) = 0;
  virtual void write(std::size_t variable, const double* in) = 0;
};

// One thread's neurons of one population. Inputs are for the step named.
struct Cells : Variables {
  using Variables::Variables;

  virtual void add_spike(std::int64_t step, std::size_t receptor, std::size_t cell, double weight, std::size_t count) = 0;
  // For each cell the sum of its spikes' weights, which all have one sign if the model minds.
  virtual void add_spike_sums(std::int64_t step, std::size_t receptor, const double* sums) = 0;
  virtual void add_currents(std::int64_t step, std::size_t receptor, const double* values) = 0;
};

// Gathers numbers after each step, until Python takes them.
struct Recorder : Action {
  std::vector<double> samples;
};

// What one thread has heard from one population: spikes, or changes of a carried variable.
class Inbox : public Part {
 public:
  struct Event {
    std::uint32_t source;
    double value;  // for spikes, their number
  };

  // Before the simulation: someone will ask for steps this far back.
  void reach(std::size_t steps) { ring_.resize(std::max(ring_.size(), steps + 1)); }

  void add(std::int64_t step, Event event) {
    Slot& slot = ring_[step % ring_.size()];
    if (slot.step != step) slot.step = step, slot.events.clear();
    slot.events.push_back(event);
    slot.tidy = false;
  }

  // The events emitted in `step`, one for each source. They are sorted, so that sums over them are
  // the same whichever threads and ranks they came from.
  std::span<const Event> at(std::int64_t step) {
    if (step < 0) return {};
    Slot& slot = ring_[step % ring_.size()];
    if (slot.step != step) return {};
    if (not slot.tidy) sort_and_merge(slot.events);
    slot.tidy = true;
    return slot.events;
  }

 private:
  struct Slot {
    std::int64_t step = -1;
    bool tidy = true;
    std::vector<Event> events;
  };

  static void sort_and_merge(std::vector<Event>& events) {
    if (not std::ranges::is_sorted(events, {}, &Event::source)) std::ranges::sort(events, {}, &Event::source);
    std::size_t last = 0;
    for (std::size_t k = 1; k < events.size(); ++k) {
      if (events[k].source == events[last].source) events[last].value += events[k].value;
      else events[++last] = events[k];
    }
    events.resize(last + 1);
  }

  std::vector<Slot> ring_{1};
};

// Sends a value from one source to the inboxes that listen, through NEST.
struct Outlet {
  virtual void send(std::int64_t step, std::uint32_t source, float value) = 0;
  virtual void run_after_plain_nodes(Action* action) = 0;

 protected:
  ~Outlet() = default;
};

// Lists of indices, as in a compressed sparse row matrix.
struct Lists {
  const std::int64_t* starts;
  const std::uint32_t* members;
  std::span<const std::uint32_t> operator[](std::size_t k) const { return {members + starts[k], members + starts[k + 1]}; }
};

inline std::string last_error;

// Exceptions must not cross into Python: it asks hct_take_error() after each call instead.
template <class Function>
auto guarded(Function function) {
  try {
    return function();
  } catch (const std::exception& error) {
    last_error = error.what();
    return decltype(function())();
  }
}

}  // namespace hct
