"""Period life tables by the Human Mortality Database's Methods Protocol, version 6.

The rules are those of the Database's R package, HMDLifeTables. The protocol's earlier
steps, which make the deaths and exposures, are not here.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import expit

from mortality.common.arrays import Array
from mortality.tables import ax as rules
from mortality.tables import kernel
from mortality.tables.curves.laws import LAWS
from mortality.tables.curves.poisson import NOT_CONVERGED
from mortality.tables.inputs import counts
from mortality.tables.inputs.blocks import Block, Groups
from mortality.tables.inputs.grouping import codes, joint

AGES = np.arange(111)
FIT_FROM, LATEST, FEW = 80, 95, 100
OLD = AGES[FIT_FROM:] + 0.5 - FIT_FROM
ALONE = (
    "came without both sexes, so the result may not be the Database's. The protocol "
    "looks at women and men together to choose where the smooth rates begin, and makes "
    "the total from them: pass both sexes"
)
REBUILT = (
    "for both sexes had counts that are not the sum of women's and men's. The protocol "
    "rebuilds the total from the two sexes, so those counts went unused"
)


def tables(groups: Groups, radix: float) -> Iterator[tuple[Block, dict[str, Array]]]:
    """Each block with its columns. The sexes of a population may be in different blocks."""
    blocks, found = zip(*groups.each(lambda block: _counts(groups, block)))
    deaths, exposure, closed, male = map(np.concatenate, zip(*found))
    first = np.concatenate([block.rows[:, 0] for block in blocks])
    women, men = _partners(groups, first, male)
    paired = (women >= 0) & (men >= 0)
    groups.note_tables(first, ~paired, ALONE)

    law = LAWS["kannisto"].rising()
    best = law.fit(OLD, deaths[:, FIT_FROM:], exposure[:, FIT_FROM:])
    groups.note_tables(first, ~best.converged, NOT_CONVERGED)

    few = (deaths <= FEW) & (AGES >= FIT_FROM) | (np.minimum(closed, LATEST) <= AGES)
    start = few.argmax(axis=1)
    start = np.where(paired, np.minimum(start[women], start[men]), start)
    smooth = start[:, None] <= AGES
    mx = np.divide(deaths, exposure, out=np.zeros_like(deaths), where=exposure > 0)
    mx[smooth] = law.rates(best.theta, OLD)[smooth[:, FIT_FROM:]]
    ax = rules.andreev_kingkade(AGES, mx[:, :-1], male)

    total = paired & (male == 0.5)
    f, m = women[total], men[total]
    for counted in (deaths, exposure):
        apart = abs(counted[total] - counted[f] - counted[m]).sum(axis=1)
        rebuilt = apart > 0.005 * counted[total].sum(axis=1)
        groups.note_tables(first[total], rebuilt, REBUILT)
    share = _share_of_women(exposure[f], exposure[m], smooth[total])
    mx[total] = share * mx[f] + (1 - share) * mx[m]
    girls, boys = deaths[f, 0] + 1e-300, deaths[m, 0] + 1e-300
    ax[total, 0] = (girls * ax[f, 0] + boys * ax[m, 0]) / (girls + boys)

    order = np.concatenate([block.order for block in blocks])
    position = np.empty(order.max() + 1, int)
    position[order] = np.arange(len(order))

    def table(block: Block) -> dict[str, Array]:
        own, age = position[block.order], int(block.ages[0])
        too_high = (mx[own, age:-1] * ax[own, age:] > 1)[:, : len(block.ages) - 1]
        problem = "the rate is so high that the probability of dying would pass 1."
        groups.refuse(block.rows[:, :-1], too_high, problem)
        return kernel.columns(AGES[age:], mx[own, age:], ax[own, age:], radix)

    return groups.each(table)


def _counts(groups: Groups, block: Block) -> tuple[Array, Array, Array, Array]:
    """Deaths and exposures at all of `AGES`, the first age with none to use, and the sex."""
    deaths, exposure = counts.counted(groups, block, "protocol='hmd'")
    ages, rows = block.ages, block.rows
    problem = "protocol='hmd' needs single ages. Split wider groups with `ungroup`."
    wider = (np.diff(block.bounds) != 1) | (ages[block.closed] % 1 != 0)
    groups.refuse(rows[:, block.closed], wider, problem)
    if ages[0] > FIT_FROM:
        problem = (
            f"protocol='hmd' fits its law from age {FIT_FROM}, and needs those ages."
        )
        groups.fail(rows[:, 0], problem)
    if not 85 <= ages[-1] <= AGES[-1]:
        groups.fail(
            rows[:, -1],
            "protocol='hmd' needs ages that end between 85 and 110+. Split a lower open "
            "group with `ungroup`, and add up any ages past 110.",
        )
    nobody = (exposure == 0) & (ages < FIT_FROM)
    groups.refuse(rows, nobody, f"the exposure is zero, under age {FIT_FROM}.")
    end = int(ages[-1]) + 1
    if end < len(AGES):
        end -= block.open
        groups.note(
            rows[:, -1],
            True,
            "ended the counts before 110+, so the table may not be the Database's. The "
            "law is fitted to the closed groups",
        )
    wide = np.zeros((2, len(rows), len(AGES)))
    first = int(ages[0])
    wide[..., first:end] = np.array([deaths, exposure])[..., : end - first]
    problem = f"the protocol needs deaths at two ages or more from {FIT_FROM} on."
    groups.refuse(rows[:, 0], (wide[0, :, FIT_FROM:] > 0).sum(axis=1) < 2, problem)
    counts.check_scale(groups, block)
    return wide[0], wide[1], np.full((len(rows), 1), end), groups.male(block)


def _partners(groups: Groups, first: Array, male: Array) -> tuple[Array, Array]:
    """For each table, those of its population's women and men; -1 if there is none."""
    labels = (groups.data[name].iloc[first] for name in groups.by if name != "sex")
    population = joint(map(codes, labels), len(first))
    found = np.full((2, population.max() + 1), -1)
    for sex in (0, 1):
        found[sex, population[male == sex]] = np.flatnonzero(male == sex)
    return found[0, population], found[1, population]


def _share_of_women(women: Array, men: Array, smooth: Array) -> Array:
    """Women's share of the exposure; where the rates are smooth, from a parabola in its
    logit, which is fitted from age 80 with the root of the exposure as the weight."""
    both = women + men
    share = np.divide(women, both, out=np.full_like(both, 0.5), where=both > 0)
    usable = ((women > 0) & (men > 0))[:, FIT_FROM:]
    odds = np.divide(
        women[:, FIT_FROM:], men[:, FIT_FROM:], out=np.ones(usable.shape), where=usable
    )
    root = (usable * both[:, FIT_FROM:] ** 0.25)[..., None]
    powers = np.vander(OLD / 10, 3)
    parabola = powers @ np.linalg.pinv(root * powers) @ (root * np.log(odds)[..., None])
    share[smooth] = expit(parabola[..., 0])[smooth[:, FIT_FROM:]]
    return share
