# Simulate small logbooks of two fleets, and write them with glmmTMB's answers for tests/cpue/oracles.
# These are the models that sdmTMB lacks: a dispersion for each fleet, and weights for one part alone.
# Usage, from the repository's root, after oracle_cases.R has written the grid: Rscript benchmarks/oracle_glmmtmb.R
suppressPackageStartupMessages(library(glmmTMB))
out <- "tests/cpue/oracles/cases"
area <- sum(read.csv(file.path(out, "grid.csv"))$area)
years <- 2001:2004

# `draw` simulates catches from their means and the fleet's noise. `two_part` adds zeros and a logit model of them.
case <- function(family, peer, draw, two_part = FALSE, ...) {
  list(peer = peer, draw = draw, two_part = two_part,
       options = list(method = "glm", family = family, covariates = "fleet + (1|vessel)", dispersion = "fleet", ...))
}
gamma_catch <- function(mean, noise) rgamma(length(mean), 1 / noise, 1 / (noise * mean))
CASES <- list(
  "dispersion-tweedie" = case("tweedie", tweedie(), function(mean, noise) {
    rgamma(length(mean), rpois(length(mean), sqrt(mean) / (2 * noise)), 1 / (2 * noise * sqrt(mean)))
  }),
  "dispersion-negbin1" = case("negbin1", nbinom1(), function(mean, noise) rnbinom(length(mean), mean / (6 * noise), mu = mean)),
  "dispersion-delta-negbin" = case("delta-negbin", truncated_nbinom2(), function(mean, noise) {
    qnbinom(runif(length(mean), dnbinom(0, 1 / noise, mu = mean), 1), 1 / noise, mu = mean)
  }, two_part = TRUE),
  "weights-by-part" = case("delta-gamma", Gamma("log"), gamma_catch, two_part = TRUE,
                           weights = "1/n", weight_cell = 50, encounter_weights = "weight")
)

simulate_records <- function(own, count = 360) {
  vessel <- sample(18, count, TRUE)
  d <- data.frame(year = sort(rep_len(years, count)), x = sample(0:99, count, TRUE), y = sample(0:99, count, TRUE),
                  effort = sample(2:6, count, TRUE), vessel = paste0("V", vessel), fleet = ifelse(vessel > 12, "B", "A"),
                  weight = sample(1:3, count, TRUE) / 2)
  pattern <- function(sd) rnorm(4, 0, 0.3)[d$year - 2000] + rnorm(18, 0, sd)[vessel] + 0.4 * (d$fleet == "B")
  d$catch <- signif(own$draw(d$effort * exp(pattern(0.4)), ifelse(d$fleet == "A", 0.3, 0.8)), 3)
  if (own$two_part) d$catch <- d$catch * (runif(count) < plogis(0.8 + pattern(1)))
  d
}

# glmmTMB's own search stops early, so Newton steps finish it.
newton <- function(par, fn, gr, ...) {
  par <- nlminb(par, fn, gr)$par
  for (step in 1:3) par <- par - solve(optimHess(par, fn, gr), drop(gr(par)))
  list(par = par, objective = fn(par), convergence = 0, message = "")
}

answer <- function(d, own) {
  terms <- "0 + factor(year) + fleet + (1|vessel)"
  control <- glmmTMBControl(optimizer = newton)
  amounts <- if (own$two_part) d[d$catch > 0, ] else d
  shares <- with(amounts, 1 / ave(catch, year, x %/% 50, y %/% 50, FUN = length))
  weighted <- !is.null(own$options$weights)
  amounts$weight <- if (weighted) shares / mean(shares) else 1
  fit <- glmmTMB(as.formula(paste("catch ~", terms, "+ offset(log(effort))")), amounts, own$peer,
                 dispformula = ~ 0 + fleet, weights = weight, control = control)
  fits <- list(fit)
  if (own$two_part) {
    if (!weighted) d$weight <- 1
    fits <- c(list(suppressWarnings(  # the weights are not whole numbers
      glmmTMB(as.formula(paste("(catch > 0) ~", terms)), d, binomial(), weights = weight, control = control))), fits)
  }
  stopifnot(sapply(fits, function(part) part$sdr$pdHess))

  # Each part's factor of a year's density, for fleet A and a record of mean effort.
  log_factor <- function(part, par) {
    eta <- par[seq_along(years)]
    size <- exp(par[startsWith(names(par), "betad")][1])
    switch(family(part)$family, binomial = plogis(eta, log.p = TRUE),
           truncated_nbinom2 = eta - log1p(-dnbinom(0, size, mu = mean(d$effort) * exp(eta))), eta)
  }
  logs <- sapply(fits, function(part) log_factor(part, part$fit$par))
  variances <- sapply(fits, function(part) {
    slopes <- numDeriv::jacobian(function(par) log_factor(part, par), part$fit$par)
    diag(slopes %*% part$sdr$cov.fixed %*% t(slopes))
  })
  parameters <- lapply(fits, function(part) {
    phi <- if (identical(part, fit)) setNames(exp(fixef(part)$disp), c("phi[A]", "phi[B]"))
    power <- if (family(part)$family == "tweedie") c(tweedie_p = unname(family_params(part)))
    as.list(c(sd_vessel = sqrt(VarCorr(part)$cond$vessel[[1]]), phi, power))
  })
  list(peer = paste("glmmTMB", packageVersion("glmmTMB")), log_likelihood = sum(sapply(fits, logLik)),
       parameters = parameters, coefficients = lapply(fits, function(part) as.list(fixef(part)$cond)),
       index = list(year = years, total = area * exp(rowSums(logs)), total_se_log = sqrt(rowSums(variances))))
}

for (name in names(CASES)) {
  own <- CASES[[name]]
  set.seed(sum(utf8ToInt(name)))
  d <- simulate_records(own)
  expected <- c(list(records = "simulated", options = own$options), answer(d, own))
  write.csv(d, file.path(out, paste0(name, ".csv")), row.names = FALSE, quote = FALSE)
  jsonlite::write_json(expected, file.path(out, paste0(name, ".json")), auto_unbox = TRUE, digits = I(10), pretty = TRUE)
  cat(name, ":", format(unlist(expected$parameters), digits = 3), "\n")
}
