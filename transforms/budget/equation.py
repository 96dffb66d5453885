"""A model equation, parsed as arithmetic. It is never compiled or run as code."""

import ast
import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

from contracts.errors import Refusal
from contracts.language import Message

FUNCTIONS = ("sqrt", "exp", "log", "log10", "sin", "cos", "tan")
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv,
    ast.Pow: operator.pow, ast.USub: operator.neg, ast.UAdd: operator.pos,
}  # fmt: skip


def evaluate(equation: str, values: Mapping[str, Any], library: Any) -> Any:
    """The equation's result for these values. `library` supplies functions that suit them: math, numpy or GTC."""
    unused = set(values)

    def walk(node: ast.AST) -> Any:
        match node:
            case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
                return float(number)  # a float overflows at once, where 9^9^9 in whole numbers would never end
            case ast.Name(id=name) if name in values:
                unused.discard(name)
                return values[name]
            case ast.Name(id="pi"):
                return math.pi
            case ast.Name(id=name):
                raise Refusal(Message('the model uses "{}", which is not an input. Add [inputs.{}]', name, name))
            case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _OPERATORS:
                return _OPERATORS[type(sign)](walk(left), walk(right))
            case ast.UnaryOp(op=sign, operand=operand) if type(sign) in _OPERATORS:
                return _OPERATORS[type(sign)](walk(operand))
            case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in FUNCTIONS:
                return getattr(library, name)(walk(argument))
        raise Refusal(
            Message('"{}" is not arithmetic. Use + - * / ^ and {}', ast.unparse(node)[:60], ", ".join(FUNCTIONS))
        )

    try:
        result = walk(ast.parse(" ".join(equation.replace("^", "**").split()), mode="eval").body)
    except (SyntaxError, RecursionError, MemoryError):
        raise Refusal(
            Message("the model cannot be read. Write only its right-hand side, like 1000 * m * P / V")
        ) from None
    except (ArithmeticError, ValueError, TypeError) as error:
        raise Refusal(Message("the model has no value at the inputs ({}). Check them", str(error))) from None
    if unused:
        raise Refusal(
            Message("the model does not use {}. Add it to the model, or remove it", ", ".join(sorted(unused)))
        )
    return result
