import logging

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mqtl
from mqtl.cli.model_options import parse_random
from mqtl.simulation.files import write_population
from mqtl.simulation.population import simulate
from mqtl.simulation.settings import Discrete, Genome, Trait
from tests.every_kind import KINDS, pedigree_of, random_lines, random_matrix, renamed

SOLVERS = ["direct", "iterative"]

# Mrode (2014), Linear Models for the Prediction of Animal Breeding Values, 3rd ed., Example 3.1.
CALVES = [(1, 0, 0), (2, 0, 0), (3, 0, 0), (4, 1, 0), (5, 3, 2), (6, 1, 2), (7, 4, 5), (8, 3, 6)]
GAINS = pd.DataFrame({"id": [4, 5, 6, 7, 8], "sex": list("MFFMM"), "y": [4.5, 2.9, 3.9, 3.5, 5.0]})
CALF_VALUES = [0.09844458, -0.0187701, -0.0410842, -0.00866312]
CALF_VALUES += [-0.1857321, 0.17687209, -0.24945855, 0.18261469]


@pytest.fixture(scope="module")
def calves():
    return mqtl.build_ainv(pedigree_of(CALVES))


def gains(matrix, records=GAINS, **options):
    options = {"fixed": "sex", "random": [(matrix, 20)], "residual": 40} | options
    return mqtl.blup(records, trait="y", **options)


@pytest.mark.parametrize("solver", SOLVERS)
def test_mrode_3_1_animal_model(calves, solver):
    result = gains(calves, solver=solver)
    assert list(result.fixed["level"]) == ["F", "M"]
    assert result.fixed["solution"] == pytest.approx([3.4044301, 4.35850233], abs=2e-7)
    assert result.animals["additive"] == pytest.approx(CALF_VALUES, abs=2e-7)
    if solver == "iterative":
        assert list(result.animals) == ["id", "additive", "total"]
        return
    errors = [4.34094096, 4.43664612, 4.27297922, 4.13608581]
    errors = np.array([*errors, 4.13814812, 4.20610397, 4.20407502, 4.11029997])
    assert result.fixed["se"] == pytest.approx([5.66554023, 4.88082357], abs=2e-7)
    assert result.animals["total_se"] == pytest.approx(errors, abs=2e-7)
    assert result.animals["additive_reliability"] == pytest.approx(1 - errors**2 / 20, abs=2e-7)


@pytest.mark.parametrize("solver", SOLVERS)
def test_mrode_3_4_groups(solver, caplog):
    groups = pd.DataFrame(
        {"id": [1, 2, 3, 4], "sire_group": ["g1", "g1", "g1", None], "dam_group": "g2"}
    )
    result = gains(mqtl.build_ainv(pedigree_of(CALVES), groups=groups), solver=solver)
    values = [-0.76706148, -0.92310585, -0.96296296, -1.2679075]
    values += [-1.09907877, -0.72776838, -1.33840948, -0.7679075]
    assert result.animals["total"] == pytest.approx(values, abs=2e-7)
    assert list(result.fixed["level"]) == ["F", "M", "g1", "g2"]
    fixed = [4.31342367, 5.45807483, 0, -1.76875353]
    assert result.fixed["solution"] == pytest.approx(fixed, abs=2e-7)
    assert "Set 1 group to 0" in caplog.text and "additive group g1" in caplog.text


@pytest.mark.parametrize("solver", SOLVERS)
def test_mrode_10_2_marker_assisted_blup(solver):
    pedigree = pedigree_of([(1, 0, 0), (2, 0, 0), (3, 1, 2), (4, 1, 3), (5, 4, 3)])
    descent = pd.DataFrame(
        {"id": [3, 4, 5], "paternal": [0.9, 0.1, 0.9], "maternal": [0.1, 0.9, 0.9]}
    )
    result = mqtl.blup(
        pd.DataFrame({"id": range(1, 6), "sex": list("MFMFF"), "y": [6.8, 4.5, 8.5, 6.0, 7.0]}),
        trait="y",
        fixed=["sex"],
        random=[
            (mqtl.build_ainv(pedigree), 0.3),
            (mqtl.build_ginv(pedigree, descent=descent), 0.05),
        ],
        residual=0.6,
        solver=solver,
    )
    assert result.fixed["solution"] == pytest.approx([5.529, 7.356], abs=1e-3)
    assert result.animals["total"] == pytest.approx([0.167, -0.167, 0.419, 0.432, 0.645], abs=1e-3)


def dense_gls(records, classes, covariates, random, permanent, residual):
    """The textbook's formulas, from the stored inverses alone, with a generalized inverse."""
    ids = list(random[0][0].ids)
    z = (records.id.to_numpy()[:, None] == np.array(ids, object)).astype(float)
    fixed = [pd.get_dummies(records[name]).to_numpy(float) for name in classes]
    x = np.hstack([*(fixed or [np.ones((len(z), 1))]), records[covariates].to_numpy(float)])
    covariances, inherited = [], []
    for matrix, variance in random:
        inverse, size = matrix.inverse.toarray(), matrix.rows.max() + 1
        relationships = np.linalg.inv(inverse[:size, :size])
        sums = np.eye(size)[matrix.rows].sum(axis=1)[[list(matrix.ids).index(i) for i in ids]]
        covariances.append(variance * sums @ relationships @ sums.T)
        fractions = -sums @ relationships @ inverse[:size, size:]
        inherited.append(np.zeros((len(ids), x.shape[1])))
        for fraction in fractions.T[::-1]:  # So that the first confounded group is left out.
            wider = np.column_stack([x, z @ fraction])
            if np.linalg.matrix_rank(wider, 1e-7) > np.linalg.matrix_rank(x, 1e-7):
                x, inherited[-1] = wider, np.column_stack([inherited[-1], fraction])
    inherited = [np.pad(k, [(0, 0), (0, x.shape[1] - k.shape[1])]) for k in inherited]
    environment = (permanent or 0) * np.eye(len(ids))
    v = z @ (sum(covariances) + environment) @ z.T + residual * np.eye(len(z))
    weights = np.linalg.inv(v)
    of_fixed = np.linalg.pinv(x.T @ weights @ x, 1e-12, hermitian=True)
    solutions = of_fixed @ x.T @ weights @ records.y.to_numpy()
    targets = [*zip(covariances, inherited, strict=True)]
    targets += [(environment, 0 * inherited[0])] * bool(permanent)
    for g, k in [*targets, (sum(covariances), sum(inherited))]:
        regression = g @ z.T @ weights
        values = k @ solutions + regression @ (records.y.to_numpy() - x @ solutions)
        price = (k - regression @ x) @ of_fixed @ (k - regression @ x).T
        errors = np.diag(g - regression @ z @ g + price)
        yield values, np.sqrt(errors), (1 - errors / np.diag(g)).clip(0)


@given(
    seed=st.integers(0, 10**6),
    kinds=st.lists(st.sampled_from(KINDS), min_size=1, max_size=3),
    classes=st.lists(st.sampled_from(["herd", "sex", "region"]), unique=True),
    covariates=st.lists(st.sampled_from(["age", "months", "constant"]), unique=True),
    permanent=st.sampled_from([None, 0.4]),
)
def test_both_solvers_equal_dense_gls(seed, kinds, classes, covariates, permanent):
    rng = np.random.default_rng(seed)
    lines = renamed(random_lines(rng, 30), [f"a{i}" for i in range(30)])
    random = [(random_matrix(kind, lines, rng), rng.uniform(0.1, 2)) for kind in kinds]
    herd, age = rng.integers(1, 7, 50), rng.uniform(2, 6, 50)
    records = pd.DataFrame({"id": rng.choice(lines.id[3:], 50), "y": rng.normal(100, 2, 50)})
    records = records.assign(herd=herd, region=herd % 2, sex=rng.choice(["M", "F"], 50))
    records = records.assign(age=age, months=12 * age, constant=0.1)
    records.loc[rng.integers(0, 50, 4), "y"] = np.nan
    complete = records.dropna()
    expected = list(dense_gls(complete, classes, covariates, random, permanent, 1.3))
    for solver in SOLVERS:
        options = {"fixed": classes, "covariates": covariates, "permanent": permanent}
        result = mqtl.blup(
            records, trait="y", random=random, residual=1.3, solver=solver, **options
        )
        assert result.relative_residual < 1e-8
        found = np.array(list(result.animals.values())[1:]).reshape(-1, len(expected), 30)
        assert found == pytest.approx(np.swapaxes(expected, 0, 1)[: len(found)], abs=2e-6)

        # With the right fixed solutions, the residuals sum to 0 within every class.
        animals = pd.DataFrame(result.animals).set_index("id").loc[complete.id]
        left = complete.y - (animals.total + animals.get("permanent", 0)).to_numpy()
        for effect, level, solution, *_ in zip(*result.fixed.values(), strict=True):
            if effect in classes:
                left -= solution * (complete[effect].astype(str) == level)
            elif not effect.endswith(" group"):
                left -= solution * complete.get(effect, 1)
        for name in (*classes, "constant"):
            assert left.groupby(complete[name]).sum().abs().max() < 1e-7
        assert all(abs(left @ complete[name]) < 1e-5 for name in covariates)


def test_fixed_solutions_and_their_errors_are_in_the_covariates_own_units(calves, monkeypatch):
    monkeypatch.setattr("mqtl.models.terms.passes._WIDEST", 2)
    rng = np.random.default_rng(1)
    records = pd.DataFrame({"id": np.arange(24) % 8 + 1, "y": rng.normal(size=24)})
    records = records.assign(sex=rng.choice(["F", "M"], 24), herd=rng.choice([9, 10, 11], 24))
    records["year"] = rng.integers(2000, 2020, 24)
    result = gains(calves, records, fixed=["sex", "herd"], covariates="year")
    assert list(result.fixed["level"]) == ["F", "M", "9", "10", "11", ""]
    x = np.column_stack([records.sex == "M", pd.get_dummies(records.herd), records.year])
    v = 20 * calves.covariance(records.id) + 40 * np.eye(24)
    errors = np.linalg.inv(x.T @ np.linalg.solve(v, x))
    solutions = errors @ x.T @ np.linalg.solve(v, records.y)
    assert result.fixed["solution"] == pytest.approx([0, *solutions], rel=1e-7)
    assert result.fixed["se"] == pytest.approx([0, *np.sqrt(errors.diagonal())], rel=1e-7)


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated")
    write_population(simulate(Discrete(8, 5, 60, 150)), folder)
    return folder


@pytest.mark.parametrize("floor", [1e-6, 1e-12])
def test_a_floored_matrix_converges_quickly_to_the_condensed_ones_values(simulated, floor):
    pedigree = mqtl.read_pedigree(simulated / "pedigree.csv")
    results = [
        mqtl.blup(
            simulated / "phenotypes.csv",
            trait="trait",
            random=[(mqtl.build_ginv(pedigree, descent=simulated / "descent.csv", **how), 0.1)],
            residual=0.8,
            solver=solver,
        )
        for how, solver in (({"min_variance": floor}, "iterative"), ({"condense": True}, "direct"))
    ]
    assert 0 < results[0].iterations < 150
    assert results[0].animals["total"] == pytest.approx(results[1].animals["total"], abs=1e-4)


def test_the_reported_residual_is_that_of_hendersons_equations(simulated, monkeypatch):
    monkeypatch.setattr("mqtl.models.solvers.iterative.TOLERANCE", 1e-2)
    matrix = mqtl.build_ainv(mqtl.read_pedigree(simulated / "pedigree.csv"))
    records = pd.read_csv(simulated / "phenotypes.csv")
    result = mqtl.blup(records, trait="trait", random=[(matrix, 1)], residual=2, solver="iterative")
    values, count = result.animals["total"], len(records)
    errors = records.trait - result.fixed["solution"][0] - values[:count]
    residual = np.pad(errors, (0, len(values) - count)) - 2 * matrix.inverse @ values
    expected = np.linalg.norm(residual) / np.linalg.norm(records.trait - records.trait.mean())
    assert result.relative_residual == pytest.approx(expected, rel=1e-6)


def test_failure_to_converge_is_an_error(calves, monkeypatch):
    monkeypatch.setattr("mqtl.models.solvers.iterative.MOST_ITERATIONS", 1)
    with pytest.raises(mqtl.InputError, match="did not converge: after 1 iterations"):
        gains(calves, solver="iterative")


def test_a_direct_solution_that_rounding_spoils_is_an_error(calves):
    with pytest.raises(mqtl.InputError, match="singular to working precision"):
        gains(calves, pd.concat([GAINS, GAINS.assign(y=1)]), residual=1e-14)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_pedigree_of_one_animal(solver):
    result = gains(mqtl.build_ainv(pedigree_of([(4, 0, 0)])), GAINS[:1], fixed=(), solver=solver)
    assert (result.animals["total"][0], result.fixed["solution"][0]) == pytest.approx((0, 4.5))


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("records", [GAINS[:1], GAINS.assign(y=0.1), GAINS.assign(y=0)])
def test_records_that_the_fixed_effects_explain_give_zeros(calves, records, solver):
    assert gains(calves, records, solver=solver).animals["total"] == pytest.approx([0] * 8)


def test_markers_rank_young_animals_better_than_the_pedigree_alone(tmp_path):
    """The pedigree alone is given the whole genetic variance, so that the contest is fair."""
    accuracies = []
    for seed in range(8):
        population = simulate(Discrete(4, 5, 40, 200), Genome(), None, Trait(0.2, 0.15, 0.5), seed)
        write_population(population, tmp_path)
        pedigree = mqtl.read_pedigree(tmp_path / "pedigree.csv")
        genotypes = mqtl.read_genotypes(tmp_path / "genotypes.csv")
        a = mqtl.build_ainv(pedigree)
        g = mqtl.build_ginv(pedigree, genotypes, marker="m5", recombination=0.024)
        young = ~population.animals["recorded"]
        accuracies.append([])
        for random in ([(a, 0.5)], [(a, 0.2), (g, 0.15)]):
            options = {"trait": "trait", "fixed": "sex", "residual": 0.5, "solver": "iterative"}
            total = mqtl.blup(tmp_path / "phenotypes.csv", random=random, **options).animals[
                "total"
            ]
            truth = population.animals["breeding_value"]
            accuracies[-1].append(np.corrcoef(total[young], truth[young])[0, 1])
    alone, assisted = np.mean(accuracies, axis=0)
    assert assisted > alone + 0.05


def test_animals_are_matched_by_id_and_those_a_matrix_lacks_are_left_empty(calves, caplog):
    other = mqtl.build_ainv(pedigree_of([(30, 0, 0), *CALVES[::-1], (31, 7, 8)]))
    result = gains(None, random=[(calves, 5), (other, 15)])
    animals = pd.DataFrame(result.animals).set_index("id")
    assert list(animals.index) == [*"12345678", "30", "31"]
    assert list(animals.total[:8]) == pytest.approx(CALF_VALUES, abs=2e-7)
    assert animals.additive_2["31"] == pytest.approx(0.75 * animals.total[6:8].mean())
    assert animals.filter(regex="total|additive($|_[sr])")[8:].isna().all(axis=None)
    assert "lacks 2 animals of the other matrices: 30, 31" in caplog.text


def test_what_is_left_out_or_suspect_is_said(calves, caplog, tmp_path):
    caplog.set_level(logging.INFO, "mqtl")
    path = tmp_path / "y.csv"
    path.write_text(GAINS.to_csv(index=False) + "99,M,NA\n1,,3.3\n")
    assert gains(calves, path).animals["total"] == pytest.approx(CALF_VALUES, abs=2e-7)
    assert "no y on 1 line" in caplog.text and "1 record without sex (line 8)" in caplog.text
    path.write_text(GAINS.to_csv(index=False) + "4,M,-999\n")
    gains(calves, path)
    assert "line 7: y is -999" in caplog.text and "1 animal has several records" in caplog.text


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"records": GAINS.assign(id=[4, 5, 66, 7, 8])}, mqtl.InputError, "3: 1 id is not in.*66"),
        ({"records": GAINS.assign(y=list("123x5"))}, mqtl.InputError, "'x' is not a number"),
        ({"records": GAINS.assign(y=np.nan)}, mqtl.InputError, "no line has both y"),
        ({"fixed": "herd"}, mqtl.InputError, "no column 'herd'"),
        ({"covariates": "Y"}, mqtl.UsageError, "named twice"),
        ({"residual": 0}, mqtl.UsageError, "residual variance must be"),
        ({"permanent": float("nan")}, mqtl.UsageError, "must be a number above 0"),
        ({"random": []}, mqtl.UsageError, "pairs of a matrix"),
        ({"random": [("a.h5", 1)]}, mqtl.UsageError, "pairs of a matrix"),
        ({"solver": "best"}, mqtl.UsageError, "auto, direct or iterative"),
    ],
)
def test_wrong_input_is_refused(calves, options, error, message):
    with pytest.raises(error, match=message):
        gains(calves, **options)


def test_random_effects_may_have_odd_names(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a@b=c.h5").touch()
    assert parse_random("a@b=c.h5=1e-2") == ("a@b=c.h5", None, 0.01)
    assert parse_random("a@b=c.h5@=1+1@x=2") == ("a@b=c.h5", "=1+1@x", 2)
    assert parse_random("g.h5@6:25=0.5") == ("g.h5", "6:25", 0.5)
    for text in ("a.h5", "0.3", "a.h5=0,3", "=1"):
        with pytest.raises(mqtl.UsageError, match=r"FILE\.h5=VARIANCE"):
            parse_random(text)


def test_the_command_writes_both_tables_and_spares_its_inputs(cli, tmp_path):
    names = ["=1+1", "a,b", 'q"', "$x$", "a/b", "[red]x", "é", "x\ny"]
    lines = renamed(pd.DataFrame(CALVES, columns=["id", "sire", "dam"]), names)
    mqtl.save(mqtl.build_ainv(mqtl.read_pedigree(lines)), tmp_path / "a.h5")
    GAINS.assign(id=names[3:]).to_csv(tmp_path / "y.fixed.csv", index=False)
    call = ["blup", "--phenotypes", "y.fixed.csv", "--trait", "y", "--fixed", "sex"]
    call += ["--random", "a.h5@additive=20", "--residual", 40, "-o"]
    assert not cli(*call, "out.csv").stdout
    animals = pd.read_csv(tmp_path / "out.csv")
    assert list(animals.columns[:4]) == ["id", "additive", "total", "additive_se"]
    assert list(animals.id) == ["'=1+1", *names[1:]]
    assert list(animals.total) == pytest.approx(CALF_VALUES, abs=2e-7)
    fixed = pd.read_csv(tmp_path / "out.fixed.csv")
    assert list(fixed.iloc[1]) == pytest.approx(["sex", "M", 4.35850233, 4.88082357])
    for output in ("a.h5", "y.csv"):
        assert "is also an input" in cli(*call, output, status=1).stderr
    assert "per gamete" in " ".join(cli("blup", "--help").stdout.split())


def test_real_holstein_with_repeated_records(real):
    matrix = mqtl.build_ainv(mqtl.read_pedigree(real / "holstein/pedigree.csv"))
    options = {"trait": "milk", "fixed": ["lact", "herd"], "covariates": "dim", "permanent": 3e6}
    options |= {"random": [(matrix, 2e6)], "residual": 1e7}
    direct, iterative = (
        mqtl.blup(real / "holstein/phenotypes.csv", solver=s, **options) for s in SOLVERS
    )
    assert len(direct.animals["id"]) == 6547 and 0.5 < direct.animals["total_reliability"].max() < 1
    for column in ("total", "permanent"):
        assert iterative.animals[column] == pytest.approx(direct.animals[column], abs=0.01)


def test_real_pig_with_a_qtl(real, cli, tmp_path):
    pig = real / "pig"
    cli("build-ainv", "-p", pig / "pedigree.csv", "-o", "a.h5")
    cli(
        *("build-ginv", "-p", pig / "pedigree.csv", "-g", pig / "genotypes.csv", "-o", "g.h5"),
        *("--map", pig / "map_bp.csv", "--cm-per-mb", 1, "--at", "6:50"),
    )
    totals = []
    for solver in SOLVERS:
        cli(
            *("blup", "--phenotypes", pig / "phenotypes.csv", "--trait", "driploss", "-o", "o.csv"),
            *("--fixed", "sex", "--fixed", "slgdt_cd", "--covariate", "car_wt", "--solver", solver),
            *("--random", "a.h5=0.1", "--random", "g.h5=0.02", "--residual", 0.3),
        )
        totals.append(pd.read_csv(tmp_path / "o.csv").total.to_numpy())
    assert totals[0].std() > 0.05 and totals[0] == pytest.approx(totals[1], abs=1e-6)
