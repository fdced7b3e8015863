"""From the text of a formula to its terms and factors. Nothing is evaluated here."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias

from evworkbench.errors import InputError
from evworkbench.formulas.expression import Expression
from evworkbench.formulas.quoting import MaskedText, quote


@dataclass(frozen=True)
class Factor:
    """One factor of a term.

    Attributes
    ----------
    text : str
        A covariate's name as it is, without quotes; a number; or an expression.
    kind : {"lookup", "literal", "python"}
        Which of those three it is. The words are formulaic's, and part of the stored format.
    """

    text: str
    kind: Literal["lookup", "literal", "python"]

    @cached_property
    def expression(self) -> Expression:
        """The factor as a parsed expression."""
        if self.kind == "lookup":
            return Expression.parse(quote(self.text))
        return Expression.parse(self.text)


Term: TypeAlias = tuple[Factor, ...]
INTERCEPT: Term = (Factor("1", "literal"),)


def parse_terms(formula: str, covariates: Iterable[str]) -> tuple[Term, ...]:
    """Expand a one-sided formula into terms, with ``.`` standing for all these covariates.

    formulaic applies the operators, to a copy of the formula that has a placeholder for each
    covariate and expression, so that it never parses the user's names or code. For example,
    ``~ a * log(b)`` is passed as ``~ factor0 * factor1``.
    """
    import formulaic

    placeholders: dict[Factor, str] = {}

    def placeholder(factor: Factor) -> str:
        return placeholders.setdefault(factor, f"factor{len(placeholders)}")

    masked = MaskedText.of(formula)
    pieces = []
    for token in _tokens(masked):
        factor = _factor(token, masked)
        if factor is not None:
            pieces.append(placeholder(factor))
        elif token.token == ".":
            pieces.append(_sum(placeholder(Factor(name, "lookup")) for name in covariates))
        elif token.token == "in":  # the tokenizer drops the percent signs of this operator
            pieces.append("%in%")
        else:
            pieces.append(token.token)

    try:
        parsed = formulaic.Formula(" ".join(pieces))
    except formulaic.errors.FormulaicError as error:
        message = _first_line(error)
        # The last comes first, since "factor1" is a part of "factor10".
        for factor, name in reversed(placeholders.items()):
            message = message.replace(name, factor.text)
        raise InputError(message) from None
    if not isinstance(parsed, formulaic.SimpleFormula):
        raise InputError("It must be one-sided and keep its intercept.")

    factors = {name: factor for factor, name in placeholders.items()}
    return tuple(
        tuple(factors.get(each.expr, Factor(each.expr, "literal")) for each in term.factors)
        for term in parsed
    )


def written_expressions(formula: str) -> list[Expression]:
    """The covariates and expressions that are written out in a formula."""
    masked = MaskedText.of(formula)
    factors = [_factor(token, masked) for token in _tokens(masked)]
    return [factor.expression for factor in factors if factor is not None]


def split_formula(formula: str, columns: Iterable[Any]) -> tuple[Any, str]:
    """Split ``"y ~ terms"`` into the label of the response's column and the text of the terms.

    A ``.`` among the terms is written out as the sum of the other columns, each of them quoted.
    """
    labels = {str(label): label for label in columns}
    response, terms = _sides(formula)
    if response not in labels:
        raise InputError(f"The formula {formula!r} must be '<a column of the data> ~ terms'.")

    others = _sum(quote(name) for name in labels if name != response)
    masked = MaskedText.of(terms)
    # Cut the text at each "." token. A dot within a number, a name or a call is not such a token.
    dots = [token.source_start for token in _tokens(masked) if token.token == "."]
    starts = [0, *(dot + 1 for dot in dots)]
    stops = [*dots, len(masked.text)]
    between_dots = [masked.text[start:stop] for start, stop in zip(starts, stops, strict=True)]
    return labels[response], others.join(masked.unmask(part) for part in between_dots)


def _sides(formula: str) -> tuple[str | None, str]:
    """The response's name, which need not be quoted unless it has a ``~``, and the right side."""
    quoted = re.fullmatch(r"\s*`((?:[^`]|``)*+)`\s*~(.*)", formula, re.DOTALL)
    if quoted:
        return quoted[1].replace("``", "`"), quoted[2]
    left, tilde, right = formula.partition("~")
    if not tilde:
        return None, formula
    return left.strip(), right


def _tokens(masked: MaskedText) -> Iterator[Any]:
    """formulaic's tokens of a masked formula."""
    from formulaic.errors import FormulaicError
    from formulaic.parser.algos.tokenize import tokenize

    try:
        yield from tokenize(masked.text)
    except FormulaicError as error:
        raise InputError(masked.unmask(_first_line(error))) from None


def _factor(token: Any, masked: MaskedText) -> Factor | None:
    """The covariate or expression that a token is; None for an operator, a bracket or a number.

    Masking has replaced each name in backticks, and each string literal, by an identifier. A token
    of the kind "name" may therefore be either of those, or a covariate that was not quoted.
    """
    if token.kind.value == "python":
        return Factor(Expression.parse(masked.unmask(token.token)).text, "python")
    if token.kind.value != "name":
        return None
    if token.token in masked.names:  # It stands for a name in backticks.
        return Factor(masked.names[token.token], "lookup")
    if masked.unmask(token.token) != token.token:  # It stands for a string literal.
        raise InputError(f"{masked.unmask(token.token)} is a string. Quote a name in backticks.")
    return Factor(token.token, "lookup")


def _sum(terms: Iterable[str]) -> str:
    """The sum of some terms in brackets, or the intercept if there are none."""
    return f"({' + '.join(terms) or '1'})"


def _first_line(error: Exception) -> str:
    """formulaic's message without its copy of the formula, which would show the placeholders."""
    return str(error).partition("\n")[0]
