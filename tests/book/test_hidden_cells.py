"""What a reader sees runs on what the reader has seen, and no fold follows a fold."""

import ast
from collections.abc import Iterator
from itertools import pairwise

import pytest
from IPython.core.inputtransformer2 import TransformerManager
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from mortality.book.running import notebooks

STORED = notebooks.stored()
FOLDED = {"hide-input", "hide-cell"}
REMOVED = {"remove-input", "remove-cell"}
# Methods that change a list, a dictionary or a set.
IN_PLACE = {"append", "extend", "insert", "remove", "pop", "clear", "sort", "reverse"}
IN_PLACE |= {"update", "setdefault", "add", "discard"}


def tagged(cell: NotebookNode, tags: set[str]) -> bool:
    return not tags.isdisjoint(notebooks.tags(cell))


class Names(ast.NodeVisitor):
    """What code does to the notebook's names, in the order in which Python does it.

    `symtable` knows the scopes but not the order, which `x = x + 1` needs.
    """

    def __init__(self, *nodes: ast.AST) -> None:
        self.events: list[tuple[str, str]] = []  # "uses", "makes" or "changes", a name
        self.functions: dict[str, list[tuple[str, str]]] = {}  # what a call does
        self.declared_global: set[str] = set()
        self.visit_all(*nodes)

    def visit_all(self, *nodes: ast.AST | None) -> None:
        for node in filter(None, nodes):
            self.visit(node)

    def outside(self, arguments=()) -> list[tuple[str, str]]:
        """The events that reach out of this code, when it is a scope of its own."""
        made = {name for does, name in self.events if does == "makes"}
        local = (made | set(arguments)) - self.declared_global
        return [(does, name) for does, name in self.events if name not in local]

    def change(self, node: ast.AST) -> None:
        while isinstance(node, ast.Attribute | ast.Subscript):
            node = node.value
        if isinstance(node, ast.Name):
            self.events.append(("changes", node.id))

    def visit_Name(self, node):
        does = "uses" if isinstance(node.ctx, ast.Load) else "makes"
        self.events.append((does, node.id))

    def visit_alias(self, node):
        self.events.append(("makes", node.asname or node.name.partition(".")[0]))

    def visit_Global(self, node):
        self.declared_global.update(node.names)

    def visit_ExceptHandler(self, node):
        if node.name:
            self.events.append(("makes", node.name))
        self.generic_visit(node)

    def visit_Assign(self, node):
        self.visit_all(node.value, *node.targets)

    def visit_AnnAssign(self, node):
        self.visit_all(node.value, node.target)

    visit_NamedExpr = visit_AnnAssign

    def visit_AugAssign(self, node):
        if isinstance(node.target, ast.Name):
            self.events.append(("uses", node.target.id))
        self.visit_all(node.value, node.target)

    def visit_For(self, node):
        self.visit_all(node.iter, node.target, *node.body, *node.orelse)

    def visit_Subscript(self, node):
        self.generic_visit(node)
        if not isinstance(node.ctx, ast.Load):
            self.change(node)

    visit_Attribute = visit_Subscript

    def visit_Call(self, node):
        self.generic_visit(node)
        if isinstance(node.func, ast.Attribute):
            inplace = any(ast.unparse(word) == "inplace=True" for word in node.keywords)
            if inplace or node.func.attr in IN_PLACE:
                self.change(node.func)

    def visit_ListComp(self, node):
        first = node.generators[0]
        self.visit(first.iter)  # the only part that is evaluated outside
        parts = [part for part in ast.iter_child_nodes(node) if part is not first]
        targets = Names(*(loop.target for loop in node.generators)).events
        for does, name in Names(*first.ifs, *parts).events:
            if ("makes", name) not in targets:
                self.events.append((does, name))

    visit_SetComp = visit_DictComp = visit_GeneratorExp = visit_ListComp

    def function(self, signature: ast.arguments, *body) -> list[tuple[str, str]]:
        self.visit(signature)  # defaults and annotations
        arguments = [
            a.arg for a in ast.iter_child_nodes(signature) if isinstance(a, ast.arg)
        ]
        events = Names(*body).outside(arguments)
        self.events += [(does, name) for does, name in events if does == "uses"]
        return events

    def visit_Lambda(self, node):
        self.function(node.args, node.body)

    def visit_FunctionDef(self, node):
        self.visit_all(*node.decorator_list, node.returns)
        self.functions[node.name] = self.function(node.args, *node.body)
        self.events.append(("makes", node.name))

    def visit_ClassDef(self, node):
        self.visit_all(*node.decorator_list, *node.bases)
        self.events += [*Names(*node.body).outside(), ("makes", node.name)]


def with_calls(events, functions, inside=()) -> Iterator[tuple[str, str]]:
    """The events, with those of a function's body wherever the function is used."""
    for does, name in events:
        yield does, name
        if does == "uses" and name in functions and name not in inside:
            yield from with_calls(functions[name], functions, (*inside, name))


def unseen_names(cells: list[NotebookNode]) -> list[str]:
    """Each use, in shown code, of a name whose value the reader did not see made."""
    folded: dict[str, str] = {}  # a name, and what a folded cell last did to it
    solved: dict[str, str] = {}  # the same for solutions, which a student's copy lacks
    functions, found = {}, []
    for number, cell in enumerate(cells):
        if cell.cell_type != "code":
            continue
        shown, solution = not tagged(cell, FOLDED | REMOVED), tagged(cell, {"solution"})
        unseen = [folded] if solution else [folded, solved]
        python = TransformerManager().transform_cell(cell.source)  # without %magics
        for statement in ast.parse(python).body:
            names = Names(statement)
            for does, name in with_calls(names.events, functions):
                if does == "uses":
                    found += [
                        f"cell {number} uses `{name}`, which {origins[name]}"
                        for origins in unseen
                        if shown and name in origins
                    ]
                elif not shown:
                    folded[name] = f"folded cell {number} {does}"
                else:
                    if does == "makes":
                        for origins in unseen:
                            origins.pop(name, None)
                    if solution:
                        solved[name] = f"the solution in cell {number} {does}"
            for does, name in names.events:
                if does == "makes":
                    functions.pop(name, None)
            functions |= names.functions
    return list(dict.fromkeys(found))


def folds_in_a_row(cells: list[NotebookNode]) -> list[str]:
    """Each pair of folded cells with no prose or shown code between them."""
    on_the_page = [
        (number, cell)
        for number, cell in enumerate(cells)
        if cell.source.strip() and not tagged(cell, REMOVED)
    ]
    return [
        f"cells {first} and {second} are both folded"
        for (first, above), (second, below) in pairwise(on_the_page)
        if tagged(above, FOLDED) and tagged(below, FOLDED)
    ]


@pytest.mark.parametrize("notebook", STORED, ids=lambda notebook: notebook.name)
def test_shown_code_uses_only_what_was_shown(notebook):
    assert unseen_names(notebook.node.cells) == []


@pytest.mark.parametrize("notebook", STORED, ids=lambda notebook: notebook.name)
def test_no_two_folds_in_a_row(notebook):
    assert folds_in_a_row(notebook.node.cells) == []


def code(source: str, *tags: str) -> NotebookNode:
    return new_code_cell(source, metadata={"tags": list(tags)})


def fold(source: str = "plot()") -> NotebookNode:
    return code(source, "hide-input")


@pytest.mark.parametrize("tag", sorted(FOLDED | REMOVED))
@pytest.mark.parametrize("tags", [(), ("solution",)])
def test_every_way_to_hide_a_name_is_caught(tag, tags):
    assert unseen_names([code("x = 1", tag), code("x", *tags)]) == [
        "cell 1 uses `x`, which folded cell 0 makes"
    ]


@pytest.mark.parametrize(
    "hidden",
    [
        "import numpy as x",
        "import x.y",
        "from y import x",
        "def x(): pass",
        "class x: pass",
        "y, *x = 1, 2",
        "for x in y: pass",
        "with y as x: pass",
        "[(x := y) for y in z]",
        "x += 1",
        "x['a'] = 1",
        "x.loc[0, 'a'] *= 2",
        "x.columns = []",
        "del x['a']",
        "x.append(1)",
        "x.dropna(inplace=True)",
        "def f(): x['a'] = 1\nf()",
        "def f():\n global x\n x = 1\nf()",
    ],
)
def test_a_fold_that_rebinds_or_changes_a_shown_name_is_caught(hidden):
    assert len(unseen_names([code("x = 0"), fold(hidden), code("x")])) == 1
    assert unseen_names([code("x = 0"), code("x"), fold(hidden)]) == []
    assert unseen_names([code("x = 0"), fold(hidden), code("x = 0\nx")]) == []


@pytest.mark.parametrize(
    "hidden",
    [
        "y = x.dropna()",
        "y[x] = 1",
        "[x for x in y]",
        "def f(x): x['a'] = 1\nf(y)",
        "def f(): x = 1\nf()",
    ],
)
def test_a_fold_may_read_a_shown_name_or_have_its_own(hidden):
    assert unseen_names([code("x = 0"), fold(hidden), code("x")]) == []


@pytest.mark.parametrize(
    "shown",
    [
        "x\nx = 1",
        "x = x + 1",
        "x += 1",
        "x['a'] = 1",
        "f'{x}'",
        "for x in x: pass",
        "[x for x in x]",
        "[x for x in y]\nx",
        "{y: x for y in z}",
        "lambda x=x: x",
        "def f(): return x",
        "def f(x): pass\nx",
        "class C: y = x",
        "%matplotlib inline\nx",
    ],
)
def test_every_way_to_use_a_folded_name_is_caught(shown):
    assert len(unseen_names([fold("x = 0"), code(shown)])) == 1


@pytest.mark.parametrize(
    "shown",
    [
        "x = 1\nx",
        "for x in y: print(x)",
        "[x for y in z for x in y if x]",
        "lambda *x: x",
        "def f(x): return lambda: x",
        "def f():\n x = 1\n return x\nf()",
        "def f(y): return f(y)\nf(1)",
        "y.x, f(x=1), 'x'",
    ],
)
def test_the_same_spelling_in_another_scope_is_no_alarm(shown):
    assert unseen_names([fold("x = 0"), code(shown)]) == []


def test_a_function_reads_its_names_when_it_is_called():
    cells = [code("x = 0\ndef f(): return x"), fold("x = 1"), code("f()")]
    assert unseen_names(cells) == ["cell 2 uses `x`, which folded cell 1 makes"]


def test_only_a_solution_may_use_what_a_solution_made():
    made = code("x = 1", "solution")
    assert unseen_names([made, code("x", "solution")]) == []
    assert unseen_names([made, code("x = 2\nx")]) == []
    assert unseen_names([made, code("x")]) == [
        "cell 1 uses `x`, which the solution in cell 0 makes"
    ]


@pytest.mark.parametrize(
    "between",
    [[], [code("x", "remove-cell")], [code("x", "remove-input")], [code("")]],
)
def test_two_folds_in_a_row_are_caught(between):
    assert folds_in_a_row([fold(), *between, code("x", "hide-cell")]) == [
        f"cells 0 and {len(between) + 1} are both folded"
    ]


@pytest.mark.parametrize("between", [new_markdown_cell("See the dip."), code("x")])
def test_prose_or_shown_code_separates_two_folds(between):
    assert folds_in_a_row([fold(), between, fold()]) == []
