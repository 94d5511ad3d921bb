"""The result classes reach the code above them, however they came into a process."""

import pickle
import subprocess
import sys

import necopt

LINE = {"layout": "linear", "count": 4, "spacing": 0.5}


def test_an_unpickled_result_saves_and_shows_itself_in_a_fresh_process(tmp_path):
    result = necopt.optimize(necopt.Problem(array=LINE, pattern={"phi": 0}))
    code = (
        "import pickle, sys; result = pickle.load(sys.stdin.buffer); result.save(sys.argv[1]); "
        "print(result, len(result.front), '<table' in result._repr_html_())"
    )
    printed = subprocess.check_output([sys.executable, "-c", code, tmp_path], input=pickle.dumps(result))
    assert printed.decode().strip() == f"{result!r} 0 True"
    assert necopt.load_result(tmp_path).metrics == result.metrics


def test_the_parts_of_a_study_are_full_results():
    comparison = necopt.compare(necopt.Problem(array=LINE, pattern={"phi": 0}), dipole={"length": 0.47})
    study = necopt.failures(comparison.analytic, [[1]])
    assert (type(comparison), type(study)) == (necopt.Comparison, necopt.Failures)
    parts = (*comparison.outcomes.values(), study.rows[0].damaged, study.rows[0].recovered)
    assert {type(part) for part in parts} == {necopt.Result}
