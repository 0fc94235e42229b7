"""What a package needs to add a block to the language, through `pddlx.blocks`."""

from ..language import block_forms, combinations, formulas, model, rewriting
from ..language.block_forms import KeywordArguments
from ..language.blocks import BlockReader, Sections
from ..language.combinations import Refusal
from ..language.errors import Place, input_error, suggest
from ..language.extensions import Extension, InexactCompilation, lowered
from ..language.read_domain import declare
from ..language.read_formulas import (
    bind,
    quantify,
    read_amount,
    read_atom,
    read_condition,
    read_effects,
)
from ..language.scope import Scope, child, count, expected, fresh, name_at, number, require_length
from ..language.sexpr import Group, parse, text_of, unquote
from ..language.writer import write_effect, write_formula
from ..plugins.errors import as_input_error

__all__ = [
    "BlockReader",
    "Extension",
    "Group",
    "InexactCompilation",
    "KeywordArguments",
    "Place",
    "Refusal",
    "Scope",
    "Sections",
    "as_input_error",
    "bind",
    "block_forms",
    "child",
    "combinations",
    "count",
    "declare",
    "expected",
    "formulas",
    "fresh",
    "input_error",
    "lowered",
    "model",
    "name_at",
    "number",
    "parse",
    "quantify",
    "read_amount",
    "read_atom",
    "read_condition",
    "read_effects",
    "require_length",
    "rewriting",
    "suggest",
    "text_of",
    "unquote",
    "write_effect",
    "write_formula",
]
