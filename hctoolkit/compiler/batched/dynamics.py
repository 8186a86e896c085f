"""Writes the struct `Dynamics` that include/instances.h runs."""

import json
from collections.abc import Callable, Iterable

from hctoolkit.compiler.batched.cpp_statements import ALIVE, EMITTED, STEP_SIZE, StatementWriter
from hctoolkit.compiler.batched.expansion import DRAWING, RESULT, Expansion, without_returns
from hctoolkit.compiler.batched.integration import exact_value
from hctoolkit.compiler.description import BuildOptions, Unsupported
from hctoolkit.compiler.ir.equations import analyse
from hctoolkit.compiler.ir.expression import (
    ONE,
    RANDOM,
    RESOLUTION,
    TIME,
    ZERO,
    Expr,
    apply,
    mean_of_draw,
    nodes,
    number,
    substitute,
    transform,
    variable,
)
from hctoolkit.compiler.ir.model import Model
from hctoolkit.compiler.ir.statements import Assign, If, Integrate, expressions, rewritten

_ELAPSED = variable(":elapsed")
_IN_DOUBLE = ["using Real = Wide;", "using Mask = Real::Mask;", f"const Mask {ALIVE}(true);"]


def _function(signature: str, body: Iterable[str]) -> list[str]:
    return ["", f"{signature} {{", *(f"  {line}" for line in body), "}"]


class Dynamics:
    def __init__(self, model: Model, options: BuildOptions) -> None:
        self.model, self.options, self.system = model, options, analyse(model)
        self.expand = Expansion(model, self.system)
        self._code = (
            model.update + model.conditions + tuple(line for handler in model.handlers for line in handler.body)
        )
        self._refuse_internals_that_follow_state()
        self._no_spikes = dict.fromkeys(map(variable, model.spike_ports), ZERO)
        internals = [name for name in model.internals if not self.expand.follows_state(name)]
        self.derived = {name: self.expand.defined(name) for name in (*model.inlines, *internals)}
        self._hidden = dict.fromkeys((*self.system.convolution_variables, *model.delays), ZERO)
        if options.solver in ("auto", "rk45") and self.system.derivatives.keys() - self.system.exact.keys():
            self._hidden[STEP_SIZE.value] = RESOLUTION * number(1 / options.substeps)
        # An inline expression is computed when it is read, so the inputs that it needs are kept.
        needed = frozenset[str]().union(*(value.variables for value in self.derived.values()))
        self._kept = {variable(name): variable(f"last:{name}") for name in model.continuous_ports if name in needed}
        self._hidden |= {kept.value: ZERO for kept in self._kept.values()}
        self._sources = {
            **{variable(name): f"block.state[{k}]" for k, name in enumerate((*model.state, *self._hidden))},
            **{variable(name): f"ports.weight({k})" for k, name in enumerate(model.spike_ports)},
            **{variable(f"{name}:count"): f"ports.count({k})" for k, name in enumerate(model.spike_ports)},
            **{variable(name): f"ports.continuous({k})" for k, name in enumerate(model.continuous_ports)},
            **{TIME: "block.time_ms", _ELAPSED: "elapsed"},
        }
        self._constants: dict[Expr, int] = {}

    def _refuse_internals_that_follow_state(self) -> None:
        model, system = self.model, self.system
        roots = [*expressions(self._code), *system.derivatives.values(), *(jump.size for jump in system.jumps)]
        roots += [*(model.definitions[name] for name in model.inlines), *(d.duration for d in model.delays.values())]
        used = frozenset[str]().union(*(root.variables for root in roots))
        for name in model.internals:
            if name in used and self.expand.follows_state(name):
                raise Unsupported(f"its internal {name} depends on the state; make it a parameter or an inline")

    def lines(self) -> list[str]:
        model = self.model
        running = self._neuron_step() if model.kind == "neuron" else self._synapse_step() + self._receive()
        running += self._derive()
        draws = any(node.op in RANDOM for node in nodes(*expressions(self._code)))
        return [
            f"using Real = Pack<{'float' if self.options.precision == 'single' else 'double'}>;",
            "using Mask = Real::Mask;",
            f"static constexpr std::size_t parameters = {len(model.parameters)}, state = {len(model.state)}, "
            f"hidden = {len(self._hidden)}, derived = {len(self.derived)}, constants = {len(self._constants)};",
            f"static constexpr bool draws = {str(draws).lower()};",
            f"static constexpr bool jumps = {str(self._jumps()).lower()};"
            if model.kind == "synapse"
            else f"static constexpr std::size_t delays = {len(model.delays)};",
            *(line for name in model.functions if self.expand.loops(name) for line in self._looping_function(name)),
            *self._defaults(),
            *self._precompute(),
            *running,
        ]

    def _source_in_block(self, node: Expr) -> str | None:
        if node in self._sources:
            return self._sources[node]
        if node.op in ("number", "truth") or node is DRAWING or not self.expand.is_constant(node):
            return None
        return f"block.constants[{self._constants.setdefault(node, len(self._constants))}]"

    def _writer(self, source_of: Callable[[Expr], str | None] | None = None) -> StatementWriter:
        writer = StatementWriter(self.expand, self.options, source_of or self._source_in_block)
        if source_of is None:
            writer.code.add(f"const Mask {ALIVE} = block.alive;")
        return writer

    def _outputs(self, writer: StatementWriter, values: Iterable[Expr]) -> list[str]:
        for index, text in enumerate(writer.values(list(values))):
            writer.code.add(f"out[{index}] = {text};")
        return writer.finish()

    def _defaults(self) -> list[str]:
        initial: dict[str, Expr] = {TIME.value: ZERO}

        def start(node: Expr) -> Expr:
            if node.op != "variable" or node is RESOLUTION:
                return node
            if node.value not in initial:
                expanded = self.expand(transform(self.model.definitions[node.value], mean_of_draw))
                initial[node.value] = transform(expanded, start)
            return initial[node.value]

        values = [start(variable(name)) for name in (*self.model.parameters, *self.model.state)]
        body = self._outputs(self._writer({RESOLUTION: "resolution"}.get), [*values, *self._hidden.values()])
        return _function("[[gnu::cold]] static void defaults(Wide resolution, Wide* out)", [*_IN_DOUBLE, *body])

    def _precompute(self) -> list[str]:
        sources = {variable(name): f"given[{k}]" for k, name in enumerate(self.model.parameters)}
        writer = self._writer({**sources, RESOLUTION: "resolution"}.get)
        for guard in self.model.guards:
            if self.expand.is_constant(condition := self.expand(guard.condition)):
                (broken,) = writer.values([~condition], as_mask=True)
                message = json.dumps(f"{self.model.name} requires {guard.text}.")
                writer.code.add(f"if (any({broken})) throw std::invalid_argument({message});")
        body = self._outputs(writer, self._constants)
        signature = "[[gnu::cold]] static void precompute(Wide resolution, const Wide* given, Wide* out)"
        return _function(signature, [*_IN_DOUBLE, *body])

    def _derive(self) -> list[str]:
        values = [substitute(value, self._no_spikes | self._kept) for value in self.derived.values()]
        signature = "[[gnu::cold]] static void derive(const Block<Real>& block, Real* out)"
        return _function(signature, self._outputs(self._writer(), values))

    def _looping_function(self, name: str) -> list[str]:
        function, writer = self.model.functions[name], self._writer(lambda _: None)
        own = {variable(read): variable(f"given:{read}") for read in function.captured}
        inputs = [own.get(node, node) for node in map(variable, function.inputs)]
        writer.locals = {node: writer.code.model_name(node.value) for node in inputs}
        arguments = "".join(f", Real {argument}" for argument in writer.locals.values())
        writer.write(rewritten(without_returns(function.body), lambda value: substitute(value, own)))
        body = ["using Mask = typename Real::Mask;", *writer.finish(f"return {writer.locals[RESULT]};")]
        name = name.replace("$", "__DOLLAR")
        return _function(
            f"template <class Real> static Real function_{name}(typename Real::Mask {ALIVE}{arguments})", body
        )

    def _move_convolutions(self, writer: StatementWriter) -> None:
        names = self.system.convolution_variables
        values = {name: exact_value(name, writer.duration, self.system, self.expand) for name in names}
        for name, value in writer.snapshot(values).items():
            writer.assign(variable(name), value)

    def _neuron_step(self) -> list[str]:
        """In the order of NESTML's own generated code."""
        model, writer = self.model, self._writer()
        for index, (name, delay) in enumerate(model.delays.items()):
            lag = apply("round", self.expand(delay.duration) / RESOLUTION)
            arguments = ", ".join(writer.values([variable(delay.variable), lag]))
            writer.assign(variable(name), f"ports.histories[{index}].exchange({arguments})")
        writer.write(model.update)
        for handler in model.handlers:
            writer.write((If(apply("!=", variable(f"{handler.port}:count"), ZERO), handler.body),))
        self._move_convolutions(writer)
        writer.jump(jump for jump in self.system.jumps if jump.name in self.system.convolution_variables)
        writer.write(model.conditions)
        writer.write(tuple(Assign(kept.value, port) for port, kept in self._kept.items()))
        return _function(
            "HCT_INLINE static void step(const Block<Real>& block, const Ports<Real>& ports)", writer.finish()
        )

    def _jumps(self) -> bool:
        """Whether one exact move over a long time does what many steps would."""
        model, exact = self.model, self.system.exact.keys()
        if model.conditions or len(model.update) > 1:
            return False
        for statement in model.update:
            if not isinstance(statement, Integrate):
                return False
            listed = statement.names or model.derivatives
            if not set(self.system.with_dependencies(listed)) <= exact & {*listed, *self.system.convolution_variables}:
                return False
        return True

    def _synapse_step(self) -> list[str]:
        writer = self._writer()
        writer.replacements, writer.duration = self._no_spikes, _ELAPSED if self._jumps() else RESOLUTION
        writer.write(self.model.update)
        self._move_convolutions(writer)
        writer.write(self.model.conditions)
        return _function("HCT_INLINE static void step(const Block<Real>& block, Real elapsed)", writer.finish())

    def _receive(self) -> list[str]:
        writer = self._writer()
        writer.declare(EMITTED.value, "0.0")
        for index, port in enumerate(self.model.spike_ports):
            writer.replacements = {**self._no_spikes, variable(port): ONE}
            with writer.code.block(f"if (port == {index}) {{  // {port}"):
                writer.write(
                    tuple(line for handler in self.model.handlers if handler.port == port for line in handler.body)
                )
                writer.jump(jump for jump in self.system.jumps if jump.port == port)
        body = writer.finish(f"return {writer.locals[EMITTED]};")
        return _function("HCT_INLINE static Real receive(const Block<Real>& block, std::size_t port)", body)
