import re
import runpy


def test_the_page_on_the_paper_names_functions_and_tests_that_exist(examples):
    root = examples.parent
    rows = re.findall(
        r"`([\w/]+\.py): (\w+)` \| `(test_\w+)`", (root / "docs" / "paper.md").read_text("utf-8")
    )
    tests = "".join(path.read_text("utf-8") for path in (root / "tests").rglob("test_*.py"))
    assert len(rows) > 20
    for file, name, test in rows:
        assert re.search(rf"(def|class) {name}\b", (root / file).read_text("utf-8")), name
        assert f"def {test}(" in tests, test


def test_levels_that_keep_the_true_slope_stray_least_from_the_full_tensor(examples, tmp_path):
    worst = runpy.run_path(str(examples / "approximation_levels.py"))["main"](tmp_path / "levels.png")
    assert 0 < worst["per_mode"] < worst["linear"] < 0.3
    # A slope twice too large errs as much as none at all.
    assert min(worst["linear_printed"], worst["per_mode_printed"], worst["constant"]) > 1
    assert max(worst, key=worst.get) == "gaussian"
    assert (tmp_path / "levels.png").stat().st_size > 10_000
