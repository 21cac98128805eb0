"""The window, when a model stops working or is edited."""

from tests.evaluation.test_outages import calls, faulty, outage_of


def run_briefly(user, path):
    user.open(path)
    user.set_advanced(Evaluations="30")
    user.will("Run the model")
    return user.run()


def test_an_outage_is_told_in_the_models_words_and_resume_goes_on(user, tmp_path):
    path = faulty(tmp_path)
    outage_of(tmp_path, 13)
    assert run_briefly(user, path).stop == "model-down"
    banner = user.bench.banner
    assert "no licence" in banner.trouble.text() and banner.headline.text().startswith("Unfinished")
    user.tab("Explain")
    user.will("Go on", "OK")
    user.press("Explain this design")
    user.settle()
    assert "no licence" in user.read[-1] and user.bench.explain_page.reasons.found is None
    outage_of(tmp_path, 0, 0)
    user.focus()
    user.press("Resume")
    user.settle()
    assert user.workspace.result.is_complete and user.workspace.result.failed == 0
    assert not banner.trouble.isVisible()


def test_nothing_sets_a_changed_model_beside_an_old_run(user, tmp_path):
    path = faulty(tmp_path)
    path.write_text(path.read_text().replace("k = 3", "k = { value = 3, plus_minus = 0.1 }"))
    run_briefly(user, path)
    model, paid = tmp_path / "model.py", calls(tmp_path)
    model.write_text(model.read_text().replace("0.7", "0.8"))
    for page, action in (
        ("Reasons", "Explain this design"),
        ("Reasons", "Evaluate"),
        ("Sweep a constant", "Sweep"),
        ("Map of two variables", "Draw"),
        ("Tolerances", "Check this design"),
        ("Tolerances", "Optimise for"),
    ):
        user.tab("Explain", page)
        user.will("OK")
        user.press(action)
        user.settle()
        assert "changed since Run 1" in user.read.pop()
    assert "earlier model" in user.bench.banner.trouble.text()
    user.will(tmp_path / "r.html", "OK")
    user.press("Report")
    user.settle()
    assert "files have changed" in (tmp_path / "r.html").read_text() and calls(tmp_path) == paid


def test_a_journal_that_cannot_be_written_is_made_known(user, tmp_path, monkeypatch):
    monkeypatch.setattr("designopt.gui.state.workspace.Workspace.journal", tmp_path / "gone" / "s.journal")
    assert run_briefly(user, faulty(tmp_path)).is_complete
    user.wait(lambda: "could not be written" in user.bench.banner.trouble.text())
    assert user.bench.banner.trouble.isVisible()
