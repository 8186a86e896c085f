// Actions that look at variables: probes sample them, and snapshots store them and put them back.
#include "parts.h"

namespace hct {
namespace {

using std::int64_t;
using std::size_t;

class Probe : public Recorder {
 public:
  Probe(Variables& variables, const std::string& name, std::span<const std::uint32_t> chosen, int64_t every_steps,
        int64_t trial_offset)
      : variables_(variables), variable_(variables.find_variable(name)), chosen_(chosen), every_steps_(every_steps),
        trial_offset_(trial_offset) {}

  void act(int64_t step) override {
    if ((trial_offset_ + step + 1) % every_steps_ != 0) return;
    samples.resize(samples.size() + chosen_.size());
    double* sample = &samples[samples.size() - chosen_.size()];
    if (chosen_.size() == variables_.size) return variables_.read(variable_, 0, variables_.size, sample);
    for (const std::uint32_t index : chosen_) variables_.read(variable_, index, 1, sample++);
  }

 private:
  Variables& variables_;
  const size_t variable_;
  const std::span<const std::uint32_t> chosen_;
  const int64_t every_steps_, trial_offset_;
};

// The slots are Python's, so that they outlast a restart: a row for each, NaN while it is empty.
class Snapshot : public Action {
 public:
  Snapshot(Variables& variables, const std::string& name) : variables_(variables), variable_(variables.find_variable(name)) {}

  int64_t first_step = 0;
  const int64_t *capture = nullptr, *impose = nullptr;  // for each step a row, or -1
  double* slots = nullptr;

  void act(int64_t step) override {
    if (double* row = row_at(capture, step); row and is_empty(row)) variables_.read(variable_, 0, variables_.size, row);
    if (double* row = row_at(impose, step); row and not is_empty(row)) variables_.write(variable_, row);
  }

 private:
  double* row_at(const int64_t* rows, int64_t step) const {
    const int64_t row = rows[step - first_step];
    return row < 0 ? nullptr : slots + row * variables_.size;
  }
  static bool is_empty(const double* row) { return row[0] != row[0]; }

  Variables& variables_;
  const size_t variable_;
};

}  // namespace

extern "C" {

void hct_read(Variables* variables, const char* name, double* out) {
  guarded([&] { variables->read(variables->find_variable(name), 0, variables->size, out); });
}

void hct_write(Variables* variables, const char* name, const double* in) {
  guarded([&] { variables->write(variables->find_variable(name), in); });
}

Probe* hct_probe(Variables* variables, const char* name, const std::uint32_t* chosen, int64_t count, int64_t every_steps,
                 int64_t trial_offset) {
  return guarded([&] { return new Probe(*variables, name, {chosen, size_t(count)}, every_steps, trial_offset); });
}

// With a null `out`, only counts.
int64_t hct_take_samples(Recorder* probe, double* out) {
  const int64_t count = probe->samples.size();
  if (out) {
    std::ranges::copy(probe->samples, out);
    probe->samples.clear();
  }
  return count;
}

Snapshot* hct_snapshot(Variables* variables, const char* name) {
  return guarded([&] { return new Snapshot(*variables, name); });
}

void hct_snapshot_schedule(Snapshot* snapshot, int64_t first_step, const int64_t* capture, const int64_t* impose, double* slots) {
  snapshot->first_step = first_step;
  snapshot->capture = capture;
  snapshot->impose = impose;
  snapshot->slots = slots;
}

}  // extern "C"
}  // namespace hct
