"""Twins of descent from many markers, which import nothing from mqtl."""

from itertools import product

import numpy as np

from tests import naive


def rate(cm):
    return (1 - np.exp(-abs(cm) / 50)) / 2


def posterior_at(likelihoods, position_cm, at):
    """A hidden Markov model over arrays with one axis of length 2 for each meiosis."""

    def carried(links):
        belief, here = np.ones(likelihoods[0].shape), links[0][0] if links else at
        for cm, likelihood in [*links, (at, 1)]:
            for axis in range(belief.ndim):
                belief = belief + rate(cm - here) * (np.flip(belief, axis) - belief)
            belief, here = belief * likelihood / belief.sum(), cm
        return belief

    links = list(zip(position_cm, likelihoods, strict=True))
    both = carried([x for x in links if x[0] <= at]) * carried(
        [x for x in links[::-1] if x[0] > at]
    )
    return both / both.sum()


def sibship_likelihood(sire, dam, sibs, frequency):
    """Sum over the parents' ordered genotypes. The axes are each sib's two meioses in turn."""
    alleles = list({allele for call in sibs for allele in call})
    chance = {allele: frequency[allele] for allele in alleles}
    chance["other"] = max(1 - sum(chance.values()), 0)

    def orders(call):
        if call:
            return [(1, call), (1, call[::-1])]
        return [(chance[a] * chance[b], (a, b)) for a, b in product(chance, repeat=2)]

    total = np.zeros((2, 2) * len(sibs))
    for (u, of_sire), (v, of_dam) in product(orders(sire), orders(dam)):
        weight = np.array(u * v)
        for call in sibs:
            fits = [[call in ((a, b), (b, a)) for b in of_dam] for a in of_sire]
            if not np.any(fits):
                break
            weight = np.multiply.outer(weight, fits)
        else:
            total += weight
    return total


def sib_relationships(panel, family, position_cm, at):
    """Exact, for a family of rows: sire, dam, and then the sibs."""
    likelihoods = [
        sibship_likelihood(
            calls[family[0]],
            calls[family[1]],
            [calls[i] for i in family[2:]],
            naive.frequencies(calls),
        )
        for calls in panel
    ]
    posterior = posterior_at(likelihoods, position_cm, at)
    signs = 1.0 - 2 * np.indices(posterior.shape).reshape(-1, 2, posterior.size)
    return np.einsum("isv,jsv,v->ij", signs, signs, posterior.ravel()) / 4 + 0.5


def line_dosage(dosages, position_cm, at, meioses, error):
    """The expected share of line A's genes in an F2 (2 meioses), or a gamete of an F1 (1).

    `dosages` counts, at each marker, the meioses that gave A's allele; it is None if missing.
    """
    count = np.indices((2,) * meioses).sum(axis=0)
    likelihoods = [np.where((count == x) | (x is None), 1 - error, error / 2) for x in dosages]
    return (posterior_at(likelihoods, position_cm, at) * count).sum() / meioses


def gamete_sources(parents, one_gamete):
    """For each gamete, those it may be a copy of. One gamete comes from any of its parents'."""
    sources = []
    for i, pair in enumerate(parents):
        by_side = [[2 * p, 2 * p + 1][: 1 if one_gamete[p] else 2] if p >= 0 else [] for p in pair]
        sources += [by_side[0] or by_side[1], [2 * i]] if one_gamete[i] else by_side
    return sources


def enumerated_relationships(parents, one_gamete, panel, position_cm, at):
    """Exact, by animal, over every inheritance and every founder allele. No call is wrong.

    An animal with one gamete has one parent at most.
    """
    sources = gamete_sources(parents, one_gamete)
    meioses = [g for g, options in enumerate(sources) if len(options) == 2]
    founders = [g for g, options in enumerate(sources) if not options]
    shape, copies = (2,) * len(meioses), []
    for vector in np.ndindex(shape):
        choice, founder = dict(zip(meioses, vector, strict=True)), []
        for g, options in enumerate(sources):
            founder.append(founder[options[choice.get(g, 0)]] if options else founders.index(g))
        copies.append(founder)
    copies, likelihoods = np.array(copies), []
    for calls in panel:
        seen = [
            x for call, one in zip(calls, one_gamete, strict=True) if call for x in call[int(one) :]
        ]
        alleles, counts = np.unique(seen, return_counts=True)
        worlds = np.array(list(product(range(len(alleles)), repeat=len(founders))))
        genotypes = np.sort(alleles[worlds][:, copies].reshape(len(worlds), len(copies), -1, 2))
        typed = [i for i, call in enumerate(calls) if call]
        fits = (genotypes[:, :, typed] == [calls[i] for i in typed]).all(axis=(2, 3))
        likelihoods.append((counts[worlds].prod(axis=1, dtype=float) @ fits).reshape(shape))
    posterior = posterior_at(likelihoods, position_cm, at).ravel()
    same = copies[:, :, None] == copies[:, None, :]
    return naive.by_animal(np.tensordot(posterior, same, 1)) / 2


def drop_calls(rng, parents, one_gamete, position_cm, alleles):
    """For each marker, every animal's call."""
    rates, markers = rate(np.diff(position_cm, prepend=-np.inf)), np.arange(len(position_cm))
    haplotypes = []
    for options in gamete_sources(parents, one_gamete):
        strand = np.cumsum(rng.random(len(rates)) < rates) % max(len(options), 1)
        new = rng.integers(1, alleles + 1, len(rates))
        haplotypes.append(
            np.array([haplotypes[g] for g in options])[strand, markers] if options else new
        )
    pairs = np.sort(np.transpose(haplotypes).reshape(len(rates), -1, 2))
    return [list(map(tuple, calls)) for calls in pairs.tolist()]


def plain_peeling(parents, one_gamete, calls, position_cm, error, origins, passes):
    """Each marker's log odds on each origin, after passes of "up", "frozen" and "free".

    `calls` is (markers, n, 2), and `origins` is (n, 2, markers), the chances to start from.
    """
    markers, n, _ = calls.shape
    alleles, origins = calls.max(), origins.copy()
    own, down = np.ones((n, markers, alleles, alleles)), np.empty((n, 2, markers, alleles))
    for m, at_marker in enumerate(calls):
        counted = np.append(at_marker[:, 0], at_marker[~one_gamete, 1])
        counts = np.bincount(counted, minlength=alleles + 1)[1:]
        down[:, :, m] = np.maximum(counts / counts.sum(), 1e-5)
        seen = max(np.count_nonzero(counts), 2)
        for i, (x, y) in enumerate(at_marker.astype(int) - 1):
            if x >= 0:
                own[i, m] = error / (seen * (seen + 1) / 2 - 1)
                own[i, m, x, y] = own[i, m, y, x] = 1 - error
    kept, evidence, answers = own.copy(), np.zeros((n, 2, markers)), {}

    def scaled(x):
        return np.maximum(x / x.sum(axis=1, keepdims=True), 1e-5)

    def answer(child, side):
        if one_gamete[child]:
            return scaled(np.einsum("maa->ma", kept[child]))
        return scaled(
            np.einsum(["mab,mb->ma", "mab,ma->mb"][side], kept[child], down[child, 1 - side])
        )

    def likelihood(parent, meioses):
        joint = own[parent].copy()
        for child, side in meioses:
            up, p = answers[child, side], origins[child, side][:, None, None]
            joint *= p * up[:, :, None] + (1 - p) * up[:, None, :]
        return joint

    for kind in passes:
        for parent in range(n)[:: -1 if kind == "up" else 1]:
            meioses = [(i, s) for s in range(2) for i in range(n) if parents[i][s] == parent]
            answers |= {x: answer(*x) for x in meioses}
            for meiosis in meioses if kind != "up" else ():
                if meiosis == next((x for x in meioses if x[1] == 1), None):
                    answers |= {x: answer(*x) for x in meioses}
                other = np.eye(alleles) if one_gamete[parent] else down[parent, 1][:, None, :]
                belief = likelihood(parent, [x for x in meioses if x != meiosis])
                belief *= down[parent, 0][:, :, None] * other
                offered = np.array([belief.sum(axis=2), belief.sum(axis=1)])
                fits = (offered * answers[meiosis]).sum(axis=2).T
                evidence[meiosis] = np.log(fits[:, 0] / fits[:, 1])
                for m in range(markers) if kind == "free" else ():
                    others = [np.ones(2) if j == m else fits[j] for j in range(markers)]
                    origins[meiosis][m] = posterior_at(others, position_cm, position_cm[m])[0]
                p = origins[meiosis][:, None]
                down[meiosis] = scaled(p * offered[0] + (1 - p) * offered[1])
            kept[parent] = likelihood(parent, meioses)
    return evidence
