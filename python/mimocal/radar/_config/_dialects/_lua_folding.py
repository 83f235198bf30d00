"""Folds the constants of a Lua script, to list its calls to the radar without running it.

Nothing outside the script is touched: a file, a register or the clock is `Unknown`. Code under an
unknown condition is followed both ways; what it assigns is unknown, and its calls are marked.
"""

import contextlib
import re
from collections import ChainMap
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, count, repeat, takewhile

from tree_sitter import Node

from .._limits import MAX_LUA_STEPS
from ._lua_syntax import FoldingError, field_of, line_of, parsed, parts, text_of, unknown_at
from ._lua_values import Pairs, Table, Unknown, Value, apply, forget, is_true, look_up, store

Scope = ChainMap[str, Value]
Call = tuple[str, int, tuple[Value, ...], Unknown | None]  # name, line, arguments, condition

_ASKS_THE_RADAR = re.compile(r"Read|Get|^Is|^Calling_")  # every other call is taken to succeed
_LOADS_CODE = {"dofile", "require", "load", "loadfile", "loadstring"}
_LITERALS = {"nil": None, "true": True, "false": False}


@dataclass(frozen=True, eq=False)
class _Function:
    node: Node
    scope: Scope


class _Jump(Exception):
    def __init__(self, values: list[Value]) -> None:
        self.values = values


class _Return(_Jump):
    pass


class _Break(_Jump):
    pass


def radar_calls(text: str) -> list[Call]:
    """The calls to `ar1`, in the order that the script would make them."""
    folder = _Folder()
    try:
        with contextlib.suppress(_Jump):
            folder.block(parsed(text), ChainMap())
    except RecursionError:
        raise FoldingError(f"line {folder.line} is nested too deeply to fold") from None
    return folder.calls


class _Folder:
    def __init__(self) -> None:
        self.calls: list[Call] = []
        self.line = 1
        self._steps = 0
        self._depth = 0  # of function calls
        # The unknown conditions that the code in hand stands under: that of its branch, and those
        # under which its function or its loop may have been left already.
        self._under: dict[object, Unknown | None] = {"branch": None, _Return: None, _Break: None}

    @property
    def _condition(self) -> Unknown | None:
        return next(filter(None, self._under.values()), None)

    def block(self, node: Node | None, scope: Scope) -> Scope:
        scope = scope.new_child()
        for statement in parts(node):
            self._statement(statement, scope)
        return scope

    def _step(self, node: Node) -> None:
        self._steps += 1
        self.line = line_of(node)
        if self._steps > MAX_LUA_STEPS:
            raise FoldingError(f"line {self.line} is past the limit of {MAX_LUA_STEPS:,} steps")

    def _statement(self, node: Node, scope: Scope) -> None:
        self._step(node)
        match node.type:
            case "variable_declaration":
                names, *values = parts(inner := parts(node)[0])
                if inner.type == "variable_list":
                    names, values = inner, []
                _declare(scope, names, self._values(parts(values[0]) if values else [], scope))
            case "assignment_statement":
                targets, sources = map(parts, parts(node))
                for target, value in _paired(targets, self._values(sources, scope)):
                    self._assign(target, value, scope)
            case "function_declaration":
                if node.children[0].type == "local":
                    scope[text_of(field_of(node, "name"))] = None
                self._assign(field_of(node, "name"), _Function(node, scope), scope)
            case "function_call":
                self._call(node, scope)
            case "do_statement":
                self.block(node.child_by_field_name("body"), scope)
            case "if_statement":
                self._choose([node, *node.children_by_field_name("alternative")], scope)
            case "for_statement" | "while_statement" | "repeat_statement":
                with self._restoring(_Break), contextlib.suppress(_Break):
                    self._loop(node, scope)
            case "return_statement":
                listed = parts(node)
                raise _Return(self._values(parts(listed[0]) if listed else [], scope))
            case "break_statement":
                raise _Break([])
            case "goto_statement":
                raise FoldingError(f"line {self.line} has a goto, which is not folded")

    @contextlib.contextmanager
    def _restoring(self, key: object) -> Iterator[None]:
        before = self._under[key]
        try:
            yield
        finally:
            self._under[key] = before

    @contextlib.contextmanager
    def _perhaps(self, condition: Unknown) -> Iterator[None]:
        try:
            with self._restoring("branch"):
                self._under["branch"] = condition
                yield
        except _Jump as jump:
            if self._depth or isinstance(
                jump, _Break
            ):  # had the script ended, nothing was recorded
                self._under[type(jump)] = condition

    def _choose(self, branches: list[Node], scope: Scope) -> None:
        for place, branch in enumerate(branches):
            test = branch.child_by_field_name("condition")
            holds = self._value(test, scope) if test else True
            body = branch.child_by_field_name("consequence" if test else "body")
            if isinstance(holds, Unknown):
                with self._perhaps(holds):
                    self.block(body, scope)
                with self._perhaps(holds):
                    self._choose(branches[place + 1 :], scope)
            elif is_true(holds):
                self.block(body, scope)
            else:
                continue
            return

    def _loop(self, node: Node, scope: Scope) -> None:
        body, clause = node.child_by_field_name("body"), node.child_by_field_name("clause")
        scope = scope.new_child()
        if clause:
            rounds = self._for_rounds(clause, scope)
        else:
            if until := node.type == "repeat_statement":
                scope = self.block(body, scope)
            rounds = self._while_rounds(field_of(node, "condition"), until, scope)
        for goes_on in rounds:
            self._step(node)
            if unknown := goes_on if isinstance(goes_on, Unknown) else self._under[_Break]:
                for _ in range(2):  # the second round sees what the first made unknown
                    with self._perhaps(unknown):
                        self.block(body, scope)
                return
            self.block(body, scope)

    def _while_rounds(self, test: Node, until: bool, scope: Scope) -> Iterator[Value]:
        while isinstance(holds := self._value(test, scope), Unknown) or is_true(holds) != until:
            yield holds

    def _for_rounds(self, clause: Node, scope: Scope) -> Iterator[Value]:
        """Sets the loop's variables for each round, and yields the first."""
        names, *sources = parts(clause)
        rounds: Iterable[list[Value]] = repeat([Unknown("the loop", line_of(clause))] * 2)
        if clause.type == "for_numeric_clause":
            start, end, step, *_ = *(self._value(source, scope) for source in sources), 1.0
            if all(isinstance(value, float) for value in (start, end, step)):
                steps = takewhile(lambda at: (end - at) * step >= 0, count(start, step))
                rounds = ([at] for at in steps)
        elif isinstance(table := self._value(parts(sources[0])[0], scope), Pairs):
            rounds = table.pairs
        for values in rounds:
            _declare(scope, names, values)
            yield values[0]

    def _assign(self, target: Node, value: Value, scope: Scope) -> None:
        if target.type == "identifier":
            key: Value = text_of(target)
            table: Value = next((names for names in scope.maps if key in names), scope.maps[-1])
        else:
            table, key = self._place(target, scope)
        if isinstance(table, dict):
            store(table, key, self._condition or value)

    def _place(self, node: Node, scope: Scope) -> tuple[Value, Value]:
        table, key = parts(node)
        is_named = node.type != "bracket_index_expression"
        return self._value(table, scope), text_of(key) if is_named else self._value(key, scope)

    def _values(self, nodes: list[Node], scope: Scope) -> list[Value]:
        """A call gives all of its results if it comes last."""
        if nodes and nodes[-1].type == "function_call":
            return [self._value(node, scope) for node in nodes[:-1]] + self._call(nodes[-1], scope)
        return [self._value(node, scope) for node in nodes]

    def _value(self, node: Node, scope: Scope) -> Value:
        self._step(node)
        match node.type:
            case "number":
                return apply("tonumber", [text_of(node)], unknown_at(node))[0]
            case "string":
                return "".join(map(text_of, parts(node)))
            case "identifier":  # another script may have set what this one has not
                return scope.get(text_of(node), unknown_at(node))
            case "parenthesized_expression":
                return self._value(parts(node)[0], scope)
            case "dot_index_expression" | "bracket_index_expression" | "method_index_expression":
                return look_up(*self._place(node, scope), unknown_at(node))
            case "table_constructor":
                return self._table(node, scope)
            case "function_definition":
                return _Function(node, scope)
            case "function_call":
                return next(iter(self._call(node, scope)), None)
            case "unary_expression" | "binary_expression":
                return self._operation(node, scope)
        return _LITERALS.get(node.type, unknown_at(node))

    def _table(self, node: Node, scope: Scope) -> Table:
        table: Table = {}
        places = count(1.0)
        for entry in parts(node):
            key: Value = entry.child_by_field_name("name")
            if key:
                key = self._value(key, scope) if entry.children[0].type == "[" else text_of(key)
            value = self._value(field_of(entry, "value"), scope)
            store(table, next(places) if key is None else key, value)
        return table

    def _operation(self, node: Node, scope: Scope) -> Value:
        name = next(child.type for child in node.children if not child.is_named)
        first, *rest = parts(node)
        left = self._value(first, scope)
        if name not in ("and", "or"):
            return apply(name, [left, *(self._value(n, scope) for n in rest)], unknown_at(node))[0]
        if isinstance(left, Unknown):
            with self._perhaps(left):
                self._value(rest[0], scope)
        elif is_true(left) == (name == "and"):
            return self._value(rest[0], scope)
        return left

    def _call(self, node: Node, scope: Scope) -> list[Value]:
        callee = field_of(node, "name")
        function = self._value(callee, scope)
        values = self._values(parts(field_of(node, "arguments")), scope)
        if callee.type == "method_index_expression":
            values.insert(0, self._value(parts(callee)[0], scope))
        return self._result(function, values, node, scope)

    def _result(
        self, function: Value, values: list[Value], node: Node, scope: Scope
    ) -> list[Value]:
        unknown = unknown_at(field_of(node, "name"))
        if isinstance(function, _Function):
            return self._enter(function, values)
        name = function.name if isinstance(function, Unknown) else ""
        if name.startswith("ar1.") and not _ASKS_THE_RADAR.search(name[4:]):
            self.calls.append((name[4:], unknown.line, tuple(values), self._condition))
            return [0.0, unknown]
        if name == "pcall" and values:
            return [True, *self._result(values[0], values[1:], node, scope)]
        if name in _LOADS_CODE:
            forget(scope.maps[-1], unknown)
        return apply(name, values, unknown, self._condition)

    def _enter(self, function: _Function, values: list[Value]) -> list[Value]:
        scope, name = function.scope.new_child(), function.node.child_by_field_name("name")
        if name and name.type == "method_index_expression":
            scope["self"], *values = values or [None]
        _declare(scope, field_of(function.node, "parameters"), values)
        before, results = self._under[_Return], []
        self._depth += 1
        with self._restoring(_Return):
            try:
                self.block(function.node.child_by_field_name("body"), scope)
            except _Jump as jump:
                results = jump.values
            self._depth -= 1
            return results if self._under[_Return] is before else [self._under[_Return]]


def _declare(scope: Scope, names: Node, values: list[Value]) -> None:
    listed = [name for name in parts(names) or [names] if name.type == "identifier"]
    scope.update((text_of(name), value) for name, value in _paired(listed, values))


def _paired(names: list[Node], values: list[Value]) -> Iterator[tuple[Node, Value]]:
    """Names left over are nil, unless an unknown call may have given more results."""
    rest = values[-1] if values and isinstance(values[-1], Unknown) else None
    return zip(names, chain(values, repeat(rest)), strict=False)
