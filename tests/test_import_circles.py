import grimp
from scipy.sparse import csgraph, dok_array


def circles(graph):
    """The groups of modules that import each other, directly or through others."""
    modules = sorted(graph.modules)
    number = {module: index for index, module in enumerate(modules)}
    imports = dok_array((len(modules), len(modules)))
    for module in modules:
        for imported in graph.find_modules_directly_imported_by(module):
            imports[number[module], number[imported]] = 1
    count, group = csgraph.connected_components(imports, connection="strong")
    groups = [[m for m in modules if group[number[m]] == label] for label in range(count)]
    return [members for members in groups if len(members) > 1]


def test_no_modules_import_each_other():
    """Imports inside functions, and those for type checking, count too."""
    assert circles(grimp.build_graph("surfscan", cache_dir=None)) == []


def test_a_circle_through_a_function_is_found(tmp_path, monkeypatch):
    sources = {"__init__": "", "a": "import ring.b", "b": "def f():\n    import ring.a", "c": ""}
    (tmp_path / "ring").mkdir()
    for name, source in sources.items():
        (tmp_path / "ring" / f"{name}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    assert circles(grimp.build_graph("ring", cache_dir=None)) == [["ring.a", "ring.b"]]
