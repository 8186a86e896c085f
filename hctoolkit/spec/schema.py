"""The blocks of a spec. Their descriptions are the hover help in editors and the tables of docs/spec.md."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from hctoolkit.spec.expression import Expression
from hctoolkit.spec.fields import (
    EMPTY,
    Argument,
    Block,
    File,
    Flag,
    FrozenDict,
    Identifier,
    KeptVariables,
    Model,
    Name,
    Pair,
    ParameterName,
    PhaseNames,
    PopulationName,
    PopulationNames,
    Prose,
    Refusal,
    Section,
    UnitText,
    Value,
    Values,
    Word,
    Words,
    name_of,
    names_of,
    one_word_of,
)
from hctoolkit.spec.tree import Text, Tree
from hctoolkit.suggestions import closest

DEFAULT_CONDITION = "default"


class Layout(Section):
    """Where the neurons lie: a regular grid that starts at 0, with the positions `x` and, in two dimensions, `y`."""

    line: Value | None = Field(None, description="The number of neurons in a row with two ends.")
    ring: Value | None = Field(None, description="The number of neurons in a row whose ends meet.")
    sheet: Pair | None = Field(None, description="The numbers of neurons along x and y. y runs fastest.")
    torus: Pair | None = Field(None, description="As `sheet`, with opposite edges joined.")
    extent: Values | None = Field(
        None, description="The length of the axes, with or without a unit. By default neighbours are 1 apart."
    )

    @property
    def kind(self) -> str:
        return self.one_of("line", "ring", "sheet", "torus")

    @property
    def shape(self) -> tuple[Expression, ...]:
        given = getattr(self, self.kind)
        return given if isinstance(given, tuple) else (given,)

    @model_validator(mode="after")
    def _check(self) -> Self:
        axes = len(self.shape)
        if self.extent is not None and len(self.extent) not in (1, axes):
            raise Refusal(
                f"a {self.kind} cannot have {len(self.extent)} extents", "Give one for each axis.", ("extent",)
            )
        return self


class Dynamics(Section):
    """What populations and synapses have in common."""

    model: Model = Field(description="A bundled NESTML model, the path of a `.nestml` file, or a NEST built-in.")
    params: Block[Word, Value] = Field(
        EMPTY, description="Values for the model's parameters. The others keep their defaults."
    )
    initial: Block[Word, Value] = Field(EMPTY, description="Values for its state variables at the start of a trial.")
    solver: Annotated[Literal["auto", "euler", "rk4", "rk45"], *one_word_of("auto", "euler", "rk4", "rk45")] | None = (
        Field(None, description="For a NESTML model's non-linear equations; linear ones are always solved exactly.")
    )
    substeps: Value | None = Field(None, description="How many steps `euler` or `rk4` takes in one `resolution`.")
    precision: Annotated[Literal["double", "single"], *one_word_of("double", "single")] | None = Field(
        None, description="Of a NESTML model's state. The default is `double`."
    )


class Population(Dynamics):
    """Neurons of one model. It needs a `size` or a `layout`."""

    size: Value | None = Field(None, description="The number of neurons.")
    layout: Layout | None = Field(None, description="Positions for the neurons, which also give their number.")
    labels: Block[Identifier, Value] = Field(
        EMPTY, description="Named values for each neuron. Expressions see them, and they are stored for analyses."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.one_of("size", "layout")
        return self


class Connect(Section):
    """Which pairs are connected: the word `all` or `one_to_one`, or a block with at most one rule."""

    model_config = ConfigDict(json_schema_extra={"short_form": {"enum": ["all", "one_to_one"]}})

    pattern: Annotated[str, *one_word_of("all", "one_to_one")] | None = Field(
        None, alias="rule", description="The long form of the two words, for use with `where`."
    )
    probability: Value | None = Field(None, description="Of each pair, independently. It may differ between pairs.")
    indegree: Value | None = Field(None, description="How many sources each target draws.")
    total: Value | None = Field(None, description="How many edges are drawn in all.")
    multapses: Flag = Field(True, description="Whether `indegree` and `total` may draw a pair more than once.")
    graph: Word | None = Field(None, description="A networkx generator. Its `n` and `seed` are filled in.")
    args: Block[Word, Value] = Field(EMPTY, description="The generator's other arguments.")
    file: File | None = Field(None, description="GraphML, or a table with the columns `source` and `target`.")
    where: Value | None = Field(None, description="Keeps the pairs for which this holds: of all, or of the rule's.")

    @classmethod
    def written_out(cls, value: Tree) -> Tree:
        if not isinstance(value, Text):
            return value
        if value not in ("all", "one_to_one"):
            match = closest(value.removesuffix("_to_all"), ("all", "one_to_one"))
            mend = f"Did you mean {match}?" if match else "Write all, one_to_one or a block: {probability: 0.1}."
            raise Refusal(f"{value!r} is not a connection rule", mend)
        return {"rule": value}

    @property
    def rule(self) -> str:
        rules = ("probability", "indegree", "total", "graph", "file")
        if all(getattr(self, rule) is None for rule in rules):
            if self.pattern or self.where:
                return self.pattern or "where"
        elif self.pattern:
            raise Refusal(f"rule and {self.one_of(*rules)} cannot be given together", "Keep one.", ("rule",))
        return self.one_of(*rules, *(["where"] if self.where is None else []))

    @model_validator(mode="after")
    def _check(self) -> Self:
        _ = self.rule
        self.only_with("multapses", "indegree", "total")
        self.only_with("args", "graph")
        return self


class SynapsePort(Section):
    """The spikes that a port of a NESTML synapse hears. The short form is the value of `from`."""

    model_config = ConfigDict(json_schema_extra={"short_form": {"type": "string"}})

    source: Annotated[str, *name_of("population", "pre", "post")] = Field(
        alias="from", description="`pre`, `post`, or a population, all of whose spikes every synapse hears."
    )
    latency: Value | None = Field(
        None, description="From a spike to its effect on the synapse. By default 0 for `pre`, the delay for `post`."
    )

    @classmethod
    def written_out(cls, value: Tree) -> Tree:
        return {"from": value} if isinstance(value, Text) else value


class Synapse(Dynamics):
    """A synapse with dynamics of its own. The short form is the value of `model`."""

    model_config = ConfigDict(json_schema_extra={"short_form": {"type": "string"}})

    weight_variable: Word | None = Field(
        None, description="The variable that takes the projection's `weight`. By default `weight` or `w`."
    )
    ports: Block[Word, SynapsePort] = Field(EMPTY, description="What each of the model's spike ports hears.")

    @classmethod
    def written_out(cls, value: Tree) -> Tree:
        return {"model": value} if isinstance(value, Text) else value


class Projection(Section):
    """Edges from each of some populations to each of some others."""

    sources: PopulationNames = Field(alias="from", description="The populations that send.")
    targets: PopulationNames = Field(alias="to", description="The populations that receive.")
    connect: Connect = Field(description="Which pairs are connected.")
    autapses: Flag = Field(True, description="Whether a neuron may connect to itself.")
    weight: Value = Field(description="Of each edge, in the unit of the port. An inhibitory weight is negative.")
    delay: Value | None = Field(None, description="Of each edge. By default one step.")
    port: Word | None = Field(None, description="The target's port, if its model has several that fit.")
    carries: Word | None = Field(
        None, description="A variable of the source to send in place of spikes. The port gets the weighted sum."
    )
    synapse: Synapse | None = Field(None, description="Without it the weights are static.")


class Signal(Section):
    """A named time series, from a `value` or a `file`. The short form is the value of `value`."""

    model_config = ConfigDict(json_schema_extra={"short_form": {"type": ["string", "number"]}})

    value: Value | None = Field(None, description="An expression of time and of other signals.")
    every: Value | None = Field(
        None, description="The time between the points at which `value` is worked out, or between the rows of `file`."
    )
    interpolate: Annotated[Literal["linear", "hold"], *one_word_of("linear", "hold")] = Field(
        "linear", description="What the signal does between its points."
    )
    file: File | None = Field(None, description="A table of text with a row for each point.")
    column: Word | None = Field(None, description="The file's column of values.")
    unit: UnitText = Field("", description="The unit of that column.")
    time_column: Word | None = Field(None, description="The file's column of times, in place of `every`.")
    time_unit: UnitText | None = Field(None, description="The unit of that column.")

    @classmethod
    def written_out(cls, value: Tree) -> Tree:
        return {"value": value} if isinstance(value, Text) else value

    @property
    def kind(self) -> str:
        return self.one_of("value", "file")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.kind == "file" and self.one_of("every", "time_column") == "time_column" and not self.time_unit:
            raise Refusal("time_unit is missing", "Add the unit of the file's times, as in time_unit: s.")
        for key in ("column", "unit", "time_column"):
            self.only_with(key, "file")
        self.only_with("time_unit", "time_column")
        self.only_with("interpolate", "every", "file")
        return self


class Input(Section):
    """A drive from outside the network: one of `current`, `noise`, `poisson` and `spike_times`."""

    targets: PopulationNames = Field(alias="to", description="The populations that receive it.")
    port: Word | None = Field(None, description="Their port, if the model has several that fit.")
    where: Value | None = Field(None, description="Picks neurons, as in `i < 10`. By default all.")
    during: PhaseNames | None = Field(None, description="Picks phases. By default all.")
    current: Value | None = Field(None, description="A value for a continuous port, in that port's unit.")
    noise: Value | None = Field(None, description="The standard deviation of a Gaussian current, each neuron's own.")
    hold: Value | None = Field(None, description="How long each draw of `noise` lasts. By default one step.")
    poisson: Value | None = Field(None, description="The rate of a Poisson train, each neuron's own.")
    spike_times: Value | None = Field(None, description="Times from the start of the trial.")
    weight: Value | None = Field(None, description="Of each spike of `poisson` or `spike_times`.")

    @property
    def kind(self) -> str:
        return self.one_of("current", "noise", "poisson", "spike_times")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.kind in ("poisson", "spike_times") and self.weight is None:
            raise Refusal("weight is missing", "Add the weight of each spike.")
        self.only_with("weight", "poisson", "spike_times")
        self.only_with("hold", "noise")
        return self


class Condition(Section):
    """A variant of the experiment, with trials of its own."""

    set: Block[ParameterName, Value] = Field(EMPTY, description="New values for parameters in this condition.")
    trials: Value | None = Field(None, description="In place of the protocol's number.")
    phases: PhaseNames | None = Field(
        None, description="The phases that its trials play, in this order. By default all."
    )


class Phase(Section):
    """A stretch of a trial."""

    duration: Value = Field(description="A multiple of `resolution`.")
    set: Block[ParameterName, Value] = Field(EMPTY, description="New values for parameters in this phase alone.")
    restart: Flag = Field(False, description="Begin from the initial state again, but for `keep.on_restart`.")
    record: Flag = Field(True, description="False for a phase, such as a warm-up, of which nothing is stored.")


class Keep(Section):
    """State that outlasts a reset, as `population.variable` or `projection.variable`. `*` matches any owner."""

    on_restart: KeptVariables = Field((), description="Kept when a phase has `restart`.")
    between_trials: KeptVariables = Field((), description="Handed from each trial to the next of its condition.")


class Snapshot(Section):
    """Stores a population's state in numbered slots, and writes it back later, as a landmark would."""

    population: PopulationName = Field(description="Whose state it is.")
    variables: Words = Field(description="The state variables.")
    capture: Value = Field(description="At each time the slot to fill, or -1. A slot is filled once in a trial.")
    impose: Value = Field(description="At each time the slot to write back, or -1. An empty slot does nothing.")
    during: PhaseNames | None = Field(None, description="Picks phases. By default all.")


class Protocol(Section):
    """What is simulated: for each point of the sweep and each condition, trials that play the phases in order."""

    trials: Value = Field(Expression("1", ("protocol", "trials")), description="How many of each condition.")
    each_trial: Block[Identifier, Value] = Field(
        EMPTY, description="Parameters worked out anew for each trial. They may draw, and see its number `trial`."
    )
    conditions: Block[Name, Condition] = Field(
        FrozenDict({DEFAULT_CONDITION: Condition.model_construct()}),
        description="Without any, there is one called `default`.",
    )
    phases: Block[Name, Phase] = Field(EMPTY, description="In the order in which they are played.")
    network: Annotated[Literal["fixed", "each_trial"], *one_word_of("fixed", "each_trial")] = Field(
        "fixed", description="Whether edges, weights and `params` are drawn once or for each trial."
    )
    keep: Keep = Field(
        Keep.model_construct(), description="What a restart or a new trial does not reset. By default nothing."
    )
    snapshots: Block[Name, Snapshot] = Field(EMPTY, description="State that is stored and imposed within a trial.")

    @classmethod
    def written_out(cls, value: Tree) -> Tree:
        if isinstance(value, dict) and value.get("conditions") in ("", {}):
            return {key: item for key, item in value.items() if key != "conditions"}
        return value


class StateRecord(Section):
    """Samples of a population's variables."""

    variables: Words = Field(description="State variables or inline expressions of the model.")
    every: Value | None = Field(None, description="The time between samples. By default one step.")
    where: Value | None = Field(None, description="Picks neurons, and with `trial` trials. By default all.")


class SynapseRecord(Section):
    """Samples of a projection's synapses."""

    variables: Words = Field(description="State variables of the synapse's model.")
    every: Value | None = Field(None, description="The time between samples. By default the end of each phase.")
    where: Value | None = Field(None, description="Picks edges, and with `trial` trials. By default all.")


class SignalRecord(Section):
    """Samples of a signal."""

    every: Value | None = Field(None, description="The time between samples. By default one step.")


def _listed_signals(value: Tree) -> Tree:
    if isinstance(value, list) and all(isinstance(name, Text) for name in value):
        return {name: {} for name in value}
    return value


class Record(Section):
    """What is stored of each trial."""

    spikes: Annotated[tuple[str, ...], *names_of("population", may_be_empty=True)] = Field(
        (), description="The populations whose spikes are stored."
    )
    states: Block[PopulationName, StateRecord] = Field(EMPTY, description="By population.")
    synapses: Block[Annotated[str, *name_of("projection")], SynapseRecord] = Field(EMPTY, description="By projection.")
    signals: Annotated[Block[Annotated[str, *name_of("signal")], SignalRecord], BeforeValidator(_listed_signals)] = (
        Field(EMPTY, description="By signal, or a list of signals to store at every step.")
    )


class Analysis(Section):
    """A method applied to the recordings. Any further key is an argument of the method."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Argument] = Field(init=False)

    method: Word = Field(description="Its name. `hctoolkit list` shows them all.")
    title: Prose | None = Field(None, description="The heading in the report.")
    per: Words | None = Field(
        None, description="What gets a result of its own: any of `run`, `condition` and the swept parameters."
    )
    conditions: Annotated[tuple[str, ...], *names_of("condition")] | None = Field(
        None, description="The conditions to analyse. By default all."
    )
    only: Value | None = Field(None, description="Picks runs or conditions by their parameters, as in `g >= 5`.")
    phase: Annotated[str, *name_of("phase")] | None = Field(None, description="Analyse this phase alone.")
    between: Pair | None = Field(None, description="Analyse only the time from the first value to the second.")

    @property
    def arguments(self) -> Mapping[str, Any]:
        """Each a Text, or a tuple or a mapping of them."""
        return FrozenDict(self.model_extra or {})
