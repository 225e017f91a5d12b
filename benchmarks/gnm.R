# Fits one model with gnm, as StMoMo sets it up, and prints deviance, rank and seconds.
# Usage: Rscript gnm.R DATA.csv MODEL LINK ELIMINATE REPEATS
# The data has year, age, deaths, size and weight. Reading it is not timed.
suppressMessages(library(gnm))
arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(arguments[1])
model <- arguments[2]
link <- arguments[3]
eliminate <- arguments[4] == "yes"

terms <- list(
  lc = "Mult(x, t)", lc2 = "instances(Mult(x, t), 2)", rh = "Mult(x, t) + c",
  lcc = "Mult(x, t) + Mult(x, c)", apc = "t + c", plat = "t + t:centred + c",
  cbd = "t:centred", m7 = "t:centred + t:curved + c", m8 = "t:centred + c:fading"
)

# Lee-Carter starts from the SVD, and the cohort models from Lee-Carter's start.
start_values <- function(d) {
  crude <- tapply(log((d$deaths + 0.5) / d$size), list(d$x, d$t), mean)
  if (link == "logit") crude <- qlogis(exp(crude))
  ax <- rowMeans(crude, na.rm = TRUE)
  crude <- crude - ax
  crude[is.na(crude)] <- 0
  s <- svd(crude)
  pair <- function(i) c(s$u[, i], s$d[i] * s$v[, i])
  cohorts <- rep(0, nlevels(d$c))
  rest <- switch(model,
    lc = pair(1), lc2 = c(pair(1), pair(2)), rh = c(pair(1), cohorts[-1]),
    lcc = c(pair(1), rep(1, length(ax)), cohorts), return(NULL)
  )
  unname(if (eliminate) rest else c(ax, rest))
}

fit <- function() {
  d <- data[data$weight > 0, ]
  ages <- unique(data$age)
  d <- transform(d, x = factor(age), t = factor(year), c = factor(year - age),
                 centred = age - mean(ages), fading = 110 - age)
  d$curved <- d$centred^2 - mean((ages - mean(ages))^2)
  d$first <- if (model %in% c("cbd", "m7", "m8")) d$t else d$x
  response <- if (link == "log") "deaths ~ offset(log(size)) +" else "deaths / size ~"
  d$prior <- if (link == "log") 1 else d$size
  family <- if (link == "log") poisson() else binomial()
  formula <- as.formula(paste(response, if (!eliminate) "-1 + first +", terms[[model]]))
  call <- quote(gnm(formula, family = family, data = d, weights = prior,
                    start = start_values(d), verbose = FALSE))
  if (eliminate) call$eliminate <- quote(first)
  suppressWarnings(eval(call))
}

set.seed(1)
seconds <- Inf
for (i in seq_len(as.integer(arguments[5]))) {
  began <- Sys.time()
  result <- fit()
  seconds <- min(seconds, as.numeric(Sys.time() - began, units = "secs"))
}
if (is.null(result)) result <- list(deviance = NaN, rank = 0, converged = FALSE)
cat(sprintf("%.4f %d %d %.5f\n", result$deviance, result$rank, result$converged, seconds))
