"""The syntax tree of a factor such as ``poly(`year no`, 2)``, and the covariates that it reads."""

import ast
import keyword
import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass

from evworkbench.errors import InputError
from evworkbench.formulas.quoting import MaskedText

# These bound the time that parsing takes, and the recursion of whatever walks the tree.
MAX_LENGTH = 20_000
MAX_DEPTH = 100

# The names before the dot in np.log(x) and contr.sum, and the codings in C(x, Helmert).
NAMESPACES = ("np", "contr")
CONTRASTS = ("Treatment", "Sum", "Helmert", "Diff", "Poly")


@dataclass(frozen=True, eq=False)
class Expression:
    """A parsed expression. Parsing evaluates nothing.

    Attributes
    ----------
    text : str
        The expression with standard spacing, as it appears in the names of parameters.
    tree : ast.expr
        Its syntax tree. Each covariate has an identifier there that no function has.
    covariates : dict
        The name of the covariate that each such identifier stands for.
    """

    text: str
    tree: ast.expr
    covariates: dict[str, str]

    @staticmethod
    def parse(text: str) -> "Expression":
        """Parse a Python expression in which names may be quoted in backticks."""
        if len(text) > MAX_LENGTH:
            raise InputError(f"A term is longer than {MAX_LENGTH} characters.")
        masked = MaskedText.of(text)
        tree = _syntax_tree(masked.with_strings(masked.text).strip(), text)
        standard_text = masked.unmask(ast.unparse(tree))
        covariates = _rename_covariates(tree, masked.names)
        return Expression(standard_text, tree, covariates)

    @property
    def variables(self) -> set[str]:
        """The names of the covariates that it reads, including those in ``Q("name")``."""
        names = set(self.covariates.values())
        for argument in self._first_arguments("Q"):
            if isinstance(argument, ast.Constant):
                names.add(str(argument.value))
        return names

    @property
    def categorical_variables(self) -> set[str]:
        """The names of the covariates that it declares categorical, as in ``C(name)``."""
        return {
            self.covariates[argument.id]
            for argument in self._first_arguments("C")
            if isinstance(argument, ast.Name) and argument.id in self.covariates
        }

    def _first_arguments(self, function: str) -> list[ast.expr]:
        return [call.args[0] for call in _calls(self.tree, function) if call.args]


def _syntax_tree(source: str, text: str) -> ast.expr:
    """Parse Python source, and refuse a tree that is too deep. ``text`` is for the message."""
    too_deep = InputError(f"The term {text[:60]!r} is nested more than {MAX_DEPTH} levels deep.")
    try:
        tree = ast.parse(source, mode="eval").body
    except (SyntaxError, ValueError) as error:
        raise InputError(f"The term {text[:60]!r} is not a valid expression.") from error
    except (RecursionError, MemoryError):  # which is how Python's parser reports its own limits
        raise too_deep from None

    # Descend one level at a time, without recursion. Any nodes that remain lie too deep.
    level: list[ast.AST] = [tree]
    for _ in range(MAX_DEPTH):
        level = [child for node in level for child in ast.iter_child_nodes(node)]
    if level:
        raise too_deep
    return tree


def _calls(tree: ast.expr, function: str) -> list[ast.Call]:
    """The calls of the function with this name."""
    return [
        node
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) == function
    ]


def _function_nodes(tree: ast.expr) -> set[ast.Name]:
    """The names that stand, by their position, for a function, a namespace or a contrast."""
    nodes = set()
    for node in ast.walk(tree):
        match node:
            case ast.Call(func=ast.Name() as function):
                nodes.add(function)
            case ast.Attribute(value=ast.Name() as owner) if owner.id in NAMESPACES:
                nodes.add(owner)
    for call in _calls(tree, "C"):
        for option in [*call.args[1:], *(named.value for named in call.keywords)]:
            if isinstance(option, ast.Name) and option.id in CONTRASTS:
                nodes.add(option)
    return nodes


def _rename_covariates(tree: ast.expr, quoted_names: dict[str, str]) -> dict[str, str]:
    """Give each covariate in the tree an identifier of its own, and return the names by identifier.

    A covariate may then be called ``C``, ``np`` or ``scale`` without hiding that function.
    """
    functions = _function_nodes(tree)
    nodes = [n for n in ast.walk(tree) if isinstance(n, ast.Name) and n not in functions]
    # Unquoted names go first, so that they keep their spelling.
    nodes.sort(key=lambda node: node.id in quoted_names)

    taken = {function.id for function in functions}
    identifiers: dict[str, str] = {}
    for node in nodes:
        name = quoted_names.get(node.id, node.id)
        if name not in identifiers:
            identifiers[name] = _identifier(name, taken)
            taken.add(identifiers[name])
        node.id = identifiers[name]
    return {identifier: name for name, identifier in identifiers.items()}


def _identifier(name: str, taken: Collection[str]) -> str:
    """An identifier for a covariate, spelt as formulaic spells it wherever that is valid.

    The spelling is part of the stored format: the state of ``center(`year no`)`` is kept under the
    key ``center(year_no)``.
    """
    identifier = name
    if not identifier.isidentifier():
        identifier = re.sub(r"\W", "_", name)
    if identifier[:1].isdigit():
        identifier = "_" + identifier
    # Python would read the micro sign in an identifier as the Greek letter, for example.
    identifier = unicodedata.normalize("NFKC", identifier)
    if not identifier.isidentifier():
        identifier = "covariate"
    while identifier in taken or keyword.iskeyword(identifier):
        identifier += "_"
    return identifier
