import json


def test_the_study_through_the_command_line(cli, tmp_path):
    done = cli("reproduce", "multinomial", "--runs", 20, "--json")
    assert done.returncode == 0
    study = json.loads(done.stdout)
    for caption in ("PCS of BEM for k = 3", "PCS for k = 3 and P* = 0.75"):
        for row in study["findings"][caption]:
            assert abs(row["measured"] - row["published"]) <= 0.000501
    sizes, on_n, on_truncation = study["remarks"]
    assert sizes.count("against") == 2
    assert "A2, θ = 3 (3.12 against 3.1392)" in sizes
    assert "44 are right" in on_n
    assert "49 are right" in on_truncation
    assert (tmp_path / "multinomial.png").stat().st_size > 10_000
