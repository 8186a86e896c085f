// Where the parts meet NEST: the nodes that run them and carry their events, and cells of both kinds.
#include <bit>

#include "batched_neuron.h"
#include "flush_denormals.h"
#include "parts.h"

namespace hct {
namespace {

using nest::kernel;
using std::int64_t;
using std::size_t;

template <class Kind>
Kind& local_node(size_t id, size_t thread) {
  return dynamic_cast<Kind&>(*kernel().node_manager.get_node_or_proxy(id, thread));
}

// An off-grid spike has a double to spare. It holds the source's index and the value.
struct Payload {
  float value;
  std::uint32_t source;
};

class BareNode : public nest::Node {
 public:
  void get_status(Dictionary&) const override {}
  void set_status(const Dictionary&) override {}

 private:
  void init_buffers_() override {}
  void pre_run_hook() override {}
  void update(const nest::Time&, long, long) override {}
};

// Takes spikes on any receptor.
class Listener : public BareNode {
 public:
  using Node::handle;
  using Node::handles_test_event;
  size_t handles_test_event(nest::SpikeEvent&, size_t receptor) override { return receptor; }
};

// The first node of the network, so NEST updates it first. Each thread's copy hears the sources of all
// threads and ranks (the receptor names the inbox), and runs its thread's actions and batches step by step.
class Stage : public Listener {
 public:
  std::vector<Inbox*> inboxes;
  std::vector<NodeBatch*> batches;
  std::vector<Action*> before, after;

  bool has_proxies() const override { return false; }
  bool local_receiver() const override { return false; }
  void set_local_device_id(size_t id) override { device_id_ = id; }
  size_t get_local_device_id() const override { return device_id_; }

  // A connection from a neuron has the neuron's index as its weight; one from a relay has -1.
  void handle(nest::SpikeEvent& event) override {
    Inbox& inbox = *inboxes[event.get_rport()];
    const int64_t step = event.get_stamp().get_steps() - 1;
    if (event.get_weight() < 0) {
      const auto payload = std::bit_cast<Payload>(event.get_offset());
      inbox.add(step, {payload.source, payload.value});
    } else {
      inbox.add(step, {std::uint32_t(event.get_weight()), double(event.get_multiplicity())});
    }
  }

 private:
  void update(const nest::Time& origin, long from, long to) override {
    const FlushDenormals flush;
    for (long lag = from; lag < to; ++lag) {
      const int64_t step = origin.get_steps() + lag;
      for (Action* action : before) action->act(step);
      for (NodeBatch* batch : batches) batch->advance_nodes(origin, lag);
      for (Action* action : after) action->act(step);
    }
  }

  size_t device_id_ = 0;
};

// Hears its own thread's unbatched neurons. A connection's weight numbers the neuron. It poses as a
// neuron, one on each virtual process, because NEST spends 32 kB on each neuron that a device hears.
class SpikeLog : public Listener {
 public:
  struct Spike {
    double neuron, step, offset_ms;
  };
  std::vector<Spike> spikes;

  void handle(nest::SpikeEvent& event) override {
    spikes.insert(spikes.end(), event.get_multiplicity(),
                  {event.get_weight(), double(event.get_stamp().get_steps()), event.get_offset()});
  }
};

// Speaks for one variable of one thread's neurons. There is one on each virtual process.
class Relay : public BareNode, public Outlet {
 public:
  bool is_off_grid() const override { return true; }
  size_t send_test_event(Node& target, size_t receptor, nest::synindex, bool) override {
    nest::SpikeEvent event;
    event.set_sender(*this);
    return target.handles_test_event(event, receptor);
  }
  void send(int64_t step, std::uint32_t source, float value) override {
    event_.set_offset(std::bit_cast<double>(Payload{value, source}));
    event_.set_sender(*this);
    const long lag = step - kernel().simulation_manager.get_slice_origin().get_steps();
    kernel().event_delivery_manager.send_off_grid_remote(get_thread(), event_, lag);
  }
  void run_after_plain_nodes(Action* action) override { late_action_ = action; }

 private:
  // Relays are the last nodes, and a network with a late action has slices of one step.
  void update(const nest::Time& origin, long from, long) override {
    if (late_action_) late_action_->act(origin.get_steps() + from);
  }

  nest::SpikeEvent event_;
  Action* late_action_ = nullptr;
};

class BatchedCells : public Cells {
 public:
  BatchedCells(NodeBatch& batch, size_t first, size_t size) : Cells(size), batch(batch), first(first) {}

  NodeBatch& batch;
  const size_t first;

  void add_spike(int64_t, size_t receptor, size_t cell, double weight, size_t count) override {
    const size_t input = Batch::route(*batch.find_receptor(receptor), weight);
    batch.values(input)[first + cell] += weight * count;
    batch.counts(input)[first + cell] = 1;
  }
  void add_spike_sums(int64_t, size_t number, const double* sums) override {
    const Receptor& receptor = *batch.find_receptor(number);
    const bool negative = receptor.negative_port and std::any_of(sums, sums + size, [](double sum) { return sum < 0; });
    const size_t input = negative ? *receptor.negative_port : receptor.port;
    double* __restrict values = batch.values(input) + first;
    double* __restrict counts = batch.counts(input) + first;
    const double sign = negative ? -1 : 1;
    for (size_t k = 0; k < size; ++k) {
      values[k] += sign * sums[k];
      counts[k] += sums[k] != 0 ? 1.0 : 0.0;
    }
  }
  void add_currents(int64_t, size_t receptor, const double* added) override {
    double* __restrict values = batch.values(batch.continuous_input(receptor)) + first;
    for (size_t k = 0; k < size; ++k) values[k] += added[k];
  }
  size_t find_variable(const std::string& name) override { return field_index(batch.model, name); }
  void read(size_t variable, size_t from, size_t count, double* out) override { batch.read(variable, first + from, count, out); }
  void write(size_t variable, const double* in) override { batch.write(variable, first, size, in); }
};

// Notes each spike as its cell and the number of steps done.
class BatchedSpikes : public Recorder {
 public:
  explicit BatchedSpikes(const BatchedCells& cells) : cells_(cells) {}
  void act(int64_t step) override {
    for (const size_t neuron : cells_.batch.fired()) {
      if (neuron - cells_.first >= cells_.size) continue;
      samples.push_back(neuron - cells_.first);
      samples.push_back(step + 1);
    }
  }

 private:
  const BatchedCells& cells_;
};

// Stock and built-in neurons. They are updated after the stage, which hands them the slice's events.
class PlainCells : public Cells {
 public:
  PlainCells(std::vector<nest::Node*> nodes, Stage& stage, bool stock)
      : Cells(nodes.size()), nodes_(std::move(nodes)), stage_(stage), stock_(stock) {}

  // Raises NEST's own error now, not during a run, if the model refuses this input.
  template <class Event>
  size_t port_of(std::map<size_t, size_t>& known, size_t receptor) {
    if (not known.contains(receptor)) {
      Event event;
      event.set_sender(stage_);
      const size_t port = nodes_.front()->handles_test_event(event, receptor);
      known[receptor] = port;
    }
    return known[receptor];
  }
  size_t spike_port(size_t receptor) { return port_of<nest::SpikeEvent>(spike_ports_, receptor); }
  size_t current_port(size_t receptor) { return port_of<nest::CurrentEvent>(current_ports_, receptor); }

  void add_spike(int64_t step, size_t receptor, size_t cell, double weight, size_t count) override {
    address(spike_, step, 1, spike_port(receptor));
    spike_.set_weight(weight);
    spike_.set_multiplicity(count);
    nodes_[cell]->handle(spike_);
  }
  void add_spike_sums(int64_t step, size_t receptor, const double* sums) override {
    for (size_t k = 0; k < size; ++k)
      if (sums[k] != 0) add_spike(step, receptor, k, sums[k], 1);
  }
  void add_currents(int64_t step, size_t receptor, const double* values) override {
    // A model applies a current in the step after its delivery. For a stock model we make up for
    // that: we deliver a step early, or, where that step is over, with a delay of 0, which our build
    // of it takes as "now".
    const bool first_of_update = step == kernel().simulation_manager.get_slice_origin().get_steps() +
                                             long(kernel().simulation_manager.get_from_step());
    address(current_, stock_ ? step - 1 : step, stock_ and first_of_update ? 0 : 1, current_port(receptor));
    current_.set_weight(1);
    for (size_t k = 0; k < size; ++k) {
      if (values[k] == 0) continue;
      current_.set_current(values[k]);
      nodes_[k]->handle(current_);
    }
  }
  size_t find_variable(const std::string& name) override {
    Dictionary status;
    nodes_.front()->get_status(status);
    if (not status.known(name)) throw std::invalid_argument(nodes_.front()->get_name() + " does not show " + name + " in its status");
    if (std::ranges::find(variables_, name) == variables_.end()) variables_.push_back(name);
    return std::ranges::find(variables_, name) - variables_.begin();
  }
  void read(size_t variable, size_t first, size_t count, double* out) override {
    for (size_t k = 0; k < count; ++k) {
      const any_type value = value_of(first + k, variable);
      if (const bool* flag = std::get_if<bool>(&value)) out[k] = *flag;
      else if (const long* whole = std::get_if<long>(&value)) out[k] = *whole;
      else out[k] = std::get<double>(value);
    }
  }
  void write(size_t variable, const double* in) override {
    const any_type example = value_of(0, variable);
    for (size_t k = 0; k < size; ++k) {
      Dictionary status;
      if (std::holds_alternative<bool>(example)) status[variables_[variable]] = in[k] != 0;
      else if (std::holds_alternative<long>(example)) status[variables_[variable]] = long(in[k]);
      else status[variables_[variable]] = in[k];
      nodes_[k]->set_status(status);
    }
  }

 private:
  any_type value_of(size_t cell, size_t variable) {
    Dictionary status;
    nodes_[cell]->get_status(status);
    return status.at(variables_[variable]);
  }
  void address(nest::Event& event, int64_t step, long delay_steps, size_t port) {
    event.set_stamp(nest::Time::step(step + 1 - delay_steps));
    event.set_delay_steps(delay_steps);
    event.set_rport(port);
    event.set_sender(stage_);
    event.set_sender_node_id(stage_.get_node_id());
  }

  std::vector<nest::Node*> nodes_;
  Stage& stage_;
  const bool stock_;
  std::map<size_t, size_t> spike_ports_, current_ports_;
  std::vector<std::string> variables_;
  nest::SpikeEvent spike_;
  nest::CurrentEvent current_;
};

constexpr size_t STAGE_ID = 1;
Stage& stage_of(size_t thread) { return local_node<Stage>(STAGE_ID, thread); }

}  // namespace

extern "C" {

const char* hct_take_error() {
  static std::string taken;
  taken = std::exchange(last_error, "");
  return taken.c_str();
}

void hct_free(Part* part) { delete part; }

void hct_register_nodes() {
  guarded([] {
    nest::register_node_model<Stage>("hct_stage");
    nest::register_node_model<SpikeLog>("hct_spike_log");
    nest::register_node_model<Relay>("hct_relay");
  });
}

// Collective: every rank calls it, with or without edges of its own, or NEST's ranks fall out of step.
void hct_connect(const char* synapse, const long* sources, const long* targets, const double* weights,
                 const double* delays_ms, int64_t count, const char* const* names, int64_t name_count,
                 const double* values) {
  guarded([&] {
    kernel().connection_manager.connect_arrays(sources, targets, weights, delays_ms, {names, names + name_count},
                                               values, count, synapse);
  });
}

void hct_sum_over_ranks(double* values, int64_t count) {
  if (kernel().mpi_manager.get_num_processes() == 1) return;
  std::vector<double> sums(values, values + count);
  kernel().mpi_manager.communicate_Allreduce_sum_in_place(sums);
  std::ranges::copy(sums, values);
}

Cells* hct_cells(int64_t thread, int64_t first_id, int64_t size, int64_t stock) {
  return guarded([&]() -> Cells* {
    std::vector<nest::Node*> nodes;
    const size_t stride = kernel().vp_manager.get_num_virtual_processes();
    for (int64_t k = 0; k < size; ++k) nodes.push_back(&local_node<nest::Node>(first_id + k * stride, thread));
    Stage& stage = stage_of(thread);
    auto* first = dynamic_cast<BatchedNeuron*>(nodes.front());
    if (not first) return new PlainCells(std::move(nodes), stage, stock);

    if (not std::exchange(first->batch().driven, true)) stage.batches.push_back(&first->batch());
    Dictionary frozen;  // spares NEST a call for each neuron
    frozen[nest::names::frozen] = true;
    for (nest::Node* node : nodes) node->set_status_base(frozen);
    return new BatchedCells(first->batch(), first->place(), size);
  });
}

void hct_cells_check_input(Cells* cells, int64_t receptor, int64_t continuous) {
  guarded([&] {
    if (auto* plain = dynamic_cast<PlainCells*>(cells)) continuous ? plain->current_port(receptor) : plain->spike_port(receptor);
  });
}

void hct_cells_set_streams(BatchedCells* cells, const std::uint64_t* keys) {
  cells->batch.set_streams(cells->first, cells->size, keys);
}

Recorder* hct_batched_spikes(BatchedCells* cells) { return new BatchedSpikes(*cells); }

// The name of a variable that is not finite, or null. `where` becomes the cell and the step.
const char* hct_cells_blow_up(BatchedCells* cells, int64_t last_step, int64_t* where) {
  cells->batch.look_for_blow_up(last_step);
  const auto& found = cells->batch.blow_up();
  if (not found or found->place.instance - cells->first >= cells->size) return nullptr;
  where[0] = found->place.instance - cells->first;
  where[1] = found->step;
  return cells->batch.model.fields[found->place.field].name.c_str();
}

// Inboxes are numbered in the order of their making.
Inbox* hct_inbox(int64_t thread) { return stage_of(thread).inboxes.emplace_back(new Inbox); }

Outlet* hct_outlet(int64_t thread, int64_t relay_id) { return &local_node<Relay>(relay_id, thread); }

void hct_set_actions(int64_t thread, Action* const* before, int64_t before_count, Action* const* after, int64_t after_count) {
  stage_of(thread).before.assign(before, before + before_count);
  stage_of(thread).after.assign(after, after + after_count);
}

// With a null `out`, only counts.
int64_t hct_take_spikes(int64_t thread, int64_t log_id, double* out) {
  auto& spikes = local_node<SpikeLog>(log_id, thread).spikes;
  const int64_t count = spikes.size();
  if (out) {
    std::ranges::copy(spikes, reinterpret_cast<SpikeLog::Spike*>(out));
    spikes.clear();
  }
  return count;
}

}  // extern "C"
}  // namespace hct
