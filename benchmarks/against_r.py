"""Agreement with R on data that the fitter was not tuned to.

Needs `mortality fetch reference spain`, and R with gnm and forecast. The tests hold some
of the values that this prints, so that they need no R.
"""

import subprocess
import warnings

import numpy as np
from models import gnm, ours

import mortality as mt

CHOOSE = """suppressMessages(library(forecast))
for (line in readLines(file("stdin"))) {
  m <- auto.arima(as.numeric(strsplit(line, " ")[[1]]))
  cat(arimaorder(m), any(c("drift", "intercept") %in% names(coef(m))),
      unlist(forecast(m, 10, 95)[c("mean", "upper")])[c(10, 20)], "\\n")
}"""

CONVERGE = """suppressMessages(library(gnm))
d <- transform(read.csv(file("stdin")), x = factor(age), t = factor(year), c = factor(year - age))
for (term in c(rh = "c", lcc = "Mult(x, c)")) {
  formula <- as.formula(paste("qx ~ -1 + x + Mult(x, t) +", term))
  converged <- sapply(1:8, function(seed) {
    set.seed(seed)
    fit <- suppressWarnings(
      gnm(formula, family = quasibinomial, data = d, weights = lx, verbose = FALSE)
    )
    isTRUE(fit$converged)
  })
  cat("Lee-Carter +", term, "converges from", sum(converged), "of 8 starts\\n")
}"""


def cohort_convergence(sex):
    """RH and LCC from gnm's own random starts, on the replication's data for Díaz (2018)."""
    tables = mt.life_table(mt.load("colombia", deaths_1979="records"), ax="midpoint")
    data = tables.query("sex == @sex and age < 85 and year <= 1997")
    text = data[["year", "age", "qx", "lx"]].to_csv(index=False)
    return subprocess.check_output(["Rscript", "-e", CONVERGE], input=text, text=True)


def compare_orders(series):
    lines = "\n".join(" ".join(map(repr, s.tolist())) for s in series.values())
    replies = subprocess.check_output(
        ["Rscript", "-e", CHOOSE], input=lines + "\n", text=True
    )
    for (name, values), reply in zip(series.items(), replies.splitlines()):
        model = mt.auto_arima(values)
        chosen = [*map(str, model.order), str(model.constant).upper()]
        yield name, chosen == reply.split()[:4], model, reply


def book_series():
    colombia = mt.load("colombia").query("age < 85")
    for sex in ("female", "male"):
        for last in (1997, 2005):
            data = colombia[(colombia.sex == sex) & (colombia.year <= last)]
            for model in ("lc", "lc2", "apc"):
                fit = mt.fit(data, model, "logit", constraints="first")
                for term, kt in enumerate(np.atleast_2d(fit.kt.T), 1):
                    yield (sex, last, model, term), kt
            yield (sex, last, "apc", "gc"), fit.gc.to_numpy()


if __name__ == "__main__":
    warnings.simplefilter("ignore", mt.MortalityWarning)
    for row in compare_orders(dict(book_series())):
        print(*row)
    for sex in ("female", "male"):
        print(sex, cohort_convergence(sex), sep="\n")
    rng = np.random.default_rng(0)
    noise = {i: rng.normal(size=rng.integers(25, 60)) for i in range(200)}
    walks = {
        i: (e[1:] + rng.uniform(-0.8, 0.8) * e[:-1] - 0.5).cumsum()
        for i, e in noise.items()
    }
    print(sum(row[1] for row in compare_orders(walks)), "of 200 simulated series agree")

    spain, england = mt.load("spain"), mt.load("england-wales")
    for data, query, link in [
        (spain, "sex == 'female' and 60 <= age <= 85 and 1985 <= year <= 2015", "log"),
        (spain, "sex == 'male' and 40 <= age <= 65 and 1950 <= year <= 1980", "logit"),
        (england, "20 <= age <= 45 and year > 1980", "log"),
    ]:
        for model in ("lc", "lc2", "rh", "lcc"):
            case = data.query(query), model, link, 3
            print(query, link, model, ours(*case)[:3], gnm(*case)[:3])
