"""The kinds of change: all of cosmic-ray's that need no argument, and three that leave something out."""

from cosmic_ray.operators.operator import Operator
from cosmic_ray.operators.provider import OperatorProvider
from parso.python.tree import Keyword

_SIMPLE_KEYWORDS = {"return", "continue", "break"}
_DELETABLE = {"atom_expr", "del_stmt", "raise_stmt", "yield_expr"}
_COLLECTIONS = {"testlist_comp", "dictorsetmaker"}


class _Omission(Operator):
    """Leaves out one of the `parts` of a node."""

    def parts(self, node):
        raise NotImplementedError

    def mutation_positions(self, node):
        return [(part.start_pos, part.end_pos) for part in self.parts(node)]

    @classmethod
    def examples(cls):
        return ()


class DeleteStatement(_Omission):
    """Deletes a call, a jump, or an assignment to an attribute or item.

    A plain `name = value` stays. Without it there is nearly always a NameError, which any test notices.
    """

    def parts(self, node):
        if node.type != "simple_stmt":
            return []
        statement = node.children[0]
        if statement.type == "expr_stmt":
            target, operator = statement.children[:2]
            is_augmented = operator.type == "operator" and operator.value != "="
            is_deletable = target.type == "atom_expr" or is_augmented
        elif statement.type == "keyword":
            is_deletable = statement.value in _SIMPLE_KEYWORDS
        else:
            is_deletable = statement.type in _DELETABLE
        return [statement] if is_deletable else []

    def mutate(self, node, index):
        node.children[0] = Keyword("pass", node.start_pos, node.get_first_leaf().prefix)
        return node


class _DropFromSequence(_Omission):
    """Drops one of the parts that an operator or a comma separates."""

    def mutate(self, node, index):
        prefix = node.get_first_leaf().prefix
        first = max(2 * index - 1, 0)
        del node.children[first : first + 2]
        node.get_first_leaf().prefix = prefix
        return node


class DropCondition(_DropFromSequence):
    def parts(self, node):
        return node.children[::2] if node.type in ("and_test", "or_test") else []


class DropMember(_DropFromSequence):
    def parts(self, node):
        if node.type not in _COLLECTIONS or any(each != "," for each in node.children[1::2]):
            return []
        members = node.children[::2]
        return members if len(members) > 1 else []

    def mutate(self, node, index):
        node = super().mutate(node, index)
        if len(node.children) == 1:  # Without a comma, one member in round brackets is no tuple.
            node.get_last_leaf().value += ","
        return node


def all_operators() -> list[Operator]:
    provider = OperatorProvider()
    standard = [provider[name]() for name in provider if not provider[name].arguments()]
    return [*standard, DeleteStatement(), DropCondition(), DropMember()]
