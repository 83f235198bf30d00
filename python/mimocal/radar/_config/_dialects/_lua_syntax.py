"""A Lua script's syntax tree, from tree-sitter."""

import tree_sitter_lua
from tree_sitter import Language, Node, Parser

from .._limits import MAX_LUA_BYTES
from ._lua_values import Unknown


class FoldingError(ValueError):
    """What the script would do cannot be told from its text."""


def parsed(text: str) -> Node:
    source = text.encode(errors="replace")
    if len(source) > MAX_LUA_BYTES:
        raise FoldingError(f"the script is past the limit of {MAX_LUA_BYTES // 1024} KiB")
    root = node = Parser(Language(tree_sitter_lua.language())).parse(source).root_node
    if root.has_error:
        while damaged := [child for child in node.children if child.has_error]:
            node = damaged[0]
        raise FoldingError(f"line {line_of(node)} is not valid Lua")
    return root


def parts(node: Node | None) -> list[Node]:
    return [child for child in node.named_children if child.type != "comment"] if node else []


def field_of(node: Node, name: str) -> Node:
    return node.children_by_field_name(name)[0]


def text_of(node: Node) -> str:
    return (node.text or b"").decode(errors="replace")


def line_of(node: Node) -> int:
    return node.start_point[0] + 1


def unknown_at(node: Node) -> Unknown:
    return Unknown("".join(text_of(node)[:60].split()), line_of(node))
