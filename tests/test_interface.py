"""The released interface. Names may be added here, but none may ever change or go."""

import inspect

import pytest
import typer.main

import mqtl
from mqtl.cli.app import app
from mqtl.support.extras import import_extra

SHARED = "min_variance=1e-06, method='auto', threads=None, strict=False, encoding=None"
GAMETIC = f"descent=None, error_rate=0.001, condense=False, condense_tolerance=0.01, {SHARED}"
FUNCTIONS = {
    "read_pedigree": "source, *, id_column=None, sire_column=None, dam_column=None, unknown=(), "
    "keep=None, encoding=None",
    "read_genotypes": "source, *, markers=None, format=None, missing_allele=None, encoding=None",
    "read_map": "source, *, cm_per_mb=None, encoding=None",
    "build_ginv": "pedigree, genotypes=None, recombination=None, *, marker=None, "
    f"genetic_map=None, at=None, {GAMETIC}",
    "iter_ginv": "pedigree, genotypes=None, recombination=None, *, markers=(), genetic_map=None, "
    f"at=(), every=None, chromosomes=(), {GAMETIC}",
    "build_ainv": "pedigree, *, groups=None, breeds=None, variances=None, segregation='elzo', "
    f"inbreeding=True, {SHARED}",
    "save": "matrices, path, *, compress=False",
    "load": "path, matrix=None",
    "export": "matrix, prefix, *, format, effects='gametes', data=None, encoding=None",
    "blup": "phenotypes, *, trait, random, residual, fixed=(), covariates=(), permanent=None, "
    "solver='auto', encoding=None",
}
METHODS = {
    "covariance": "self, ids, *, by_animal=False",
    "product": "self, vectors",
    "factors": "self",
}
CLASSES = {
    "Pedigree": "ids sire dam",
    "Genotypes": "ids markers alleles calls",
    "GeneticMap": "markers chromosomes position_cm",
    "Relationship": "kind name pedigree ids inverse rows inbreeding log_det mendelian descent "
    "by_allele group_names condensed information chromosome position_cm",
    "Evaluation": "animals fixed iterations relative_residual",
}
ERRORS = {"MqtlError": Exception, "InputError": mqtl.MqtlError, "UsageError": mqtl.MqtlError}

PEDIGREE = "-p --pedigree --id-column --sire-column --dam-column --unknown --encoding -q --quiet"
GENOTYPES = "-g --genotypes --genotype-format --missing-allele"
BUILD = f"{PEDIGREE} -o --output --min-variance --method --threads --strict --compress --keep"
COMMANDS = {
    "build-ginv": f"{BUILD} {GENOTYPES} -r --recombination --marker --all-markers --map --at "
    "--every --chromosome --cm-per-mb --error-rate --descent --condense --condense-tolerance",
    "build-ainv": f"{BUILD} --groups --breeds --variances --segregation --no-inbreeding",
    "check": f"{PEDIGREE} {GENOTYPES} --repair --json",
    "info": "--json --verify",
    "relate": "--matrix --by-animal --plot -o --output",
    "export": "--format --matrix -o --output --data --effects --encoding -q --quiet",
    "blup": "--phenotypes --trait --fixed --covariate --random --residual --permanent --solver "
    "-o --output --encoding -q --quiet",
    "plot": "-o --output --matrix -q --quiet",
    "simulate": "-o --output --scheme --seed --generations --offspring --years --sires --dams "
    "--chromosomes --markers --alleles --spacing --qtl-cm --missing --errors --untyped "
    "--untyped-founders --untyped-dams --polygenic-variance --qtl-variance --residual-variance "
    "-q --quiet",
}


def assert_still_callable(function, released):
    """The released parameters keep their names, places and defaults, and new ones are optional."""
    before = inspect.signature(eval(f"lambda {released}: None")).parameters
    now = {
        name: x.replace(annotation=x.empty)
        for name, x in inspect.signature(function).parameters.items()
    }
    assert {name: now.get(name) for name in before} == dict(before)
    by_place = [name for name, x in before.items() if x.kind == x.POSITIONAL_OR_KEYWORD]
    assert list(now)[: len(by_place)] == by_place
    assert all(x.default is not x.empty for name, x in now.items() if name not in before)


def test_the_python_interface():
    assert set(mqtl.__all__) >= {*FUNCTIONS, *CLASSES, *ERRORS, "__version__"}
    for owner, released in ((mqtl, FUNCTIONS), (mqtl.Relationship, METHODS)):
        for name, parameters in released.items():
            assert_still_callable(getattr(owner, name), parameters)
    assert all(issubclass(getattr(mqtl, name), base) for name, base in ERRORS.items())
    for name, attributes in CLASSES.items():
        kind = getattr(mqtl, name)
        assert set(attributes.split()) <= {*dir(kind), *kind.__annotations__}


def test_the_commands():
    found = {
        name: {flag for option in command.params for flag in option.opts if flag[0] == "-"}
        for name, command in typer.main.get_command(app).commands.items()
    }
    for name, flags in COMMANDS.items():
        assert found[name] >= set(flags.split())


def test_a_missing_extra_names_its_install_command():
    with pytest.raises(mqtl.MqtlError, match=r'pip install "\.\[plot\]"'):
        import_extra("a_module_that_is_not_installed", "plot", "A plot")
