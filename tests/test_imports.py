"""What import-linter's layers leave unsaid, between the files of one layer."""

from graphlib import TopologicalSorter

import grimp


def test_no_files_import_each_other_however_indirectly():
    packages = "pricing_core", "solvers", "montecarlo", "surrogate"
    graph = grimp.build_graph(*packages, cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(graph.modules) > 400
