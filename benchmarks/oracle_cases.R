# Simulate small logbooks, and write them with sdmTMB's answers for tests/cpue/oracles. sdmTMB 1.1 must be installed.
# Usage, from the repository's root: Rscript benchmarks/oracle_cases.R [CASE ...] [out=DIR] [records=N] [side=N] [years=N]
# With no CASE it makes them all. `side` is the number of mesh vertices along each side of the square.
suppressPackageStartupMessages(library(sdmTMB))

# `options` are cpuekit's, `peer` are sdmTMB's for the same model, and `draw` simulates catches with the given means.
case <- function(options, peer, draw, ...) list(options = options, peer = peer, draw = draw, truth = list(...))
gamma_catch <- function(mean) rgamma(length(mean), 3, 3 / mean)
lognormal_catch <- function(mean) mean * rlnorm(length(mean), -0.18, 0.6)
negbin_catch <- function(mean) rnbinom(length(mean), 3, mu = mean)
gengamma_catch <- function(mean, q = 0.5) mean * (q^2 * rgamma(length(mean), q^-2))^(0.6 / q)
positive_count <- function(mean) qnbinom(runif(length(mean), dnbinom(0, 3, mu = mean), 1), 3, mu = mean)
complexity_prior <- pc_matern(range_gt = 30, sigma_lt = 1, range_prob = 0.1, sigma_prob = 0.1)

CASES <- list(
  "lognormal" = case(list(family = "lognormal"), list(family = lognormal()), lognormal_catch),
  "gamma" = case(list(family = "gamma"), list(family = Gamma("log")), gamma_catch),
  "tweedie" = case(list(family = "tweedie"), list(family = tweedie()),
                   function(mean) rgamma(length(mean), rpois(length(mean), sqrt(mean)), 1 / sqrt(mean))),
  "poisson" = case(list(family = "poisson"), list(family = poisson()), function(mean) rpois(length(mean), mean)),
  "negbin" = case(list(family = "negbin"), list(family = nbinom2()), negbin_catch),
  "negbin1" = case(list(family = "negbin1"), list(family = nbinom1()),
                   function(mean) rnbinom(length(mean), mean / 2, mu = mean)),
  # Q ends near zero, which sdmTMB divides by. It does not converge from its own start.
  "gengamma" = case(list(family = "gengamma"),
                    list(family = gengamma(), control = list(start = list(gengamma_Q = -0.4, ln_phi = log(0.6)))),
                    function(mean) gengamma_catch(mean, -0.4)),
  "delta-lognormal" = case(list(family = "delta-lognormal", spatiotemporal = "off"),
                           list(family = delta_lognormal(), spatiotemporal = "off"), lognormal_catch, zeros = "logit"),
  "delta-gamma" = case(list(family = "delta-gamma"), list(family = delta_gamma()), gamma_catch, zeros = "logit"),
  "delta-gengamma" = case(list(family = "delta-gengamma", spatiotemporal = "off"),
                          list(family = delta_gengamma(), spatiotemporal = "off"), gengamma_catch, zeros = "logit"),
  "delta-negbin" = case(list(family = "delta-negbin", spatiotemporal = "off"),
                        list(family = delta_truncated_nbinom2(), spatiotemporal = "off"), positive_count, zeros = "logit"),
  "binomial" = case(list(family = "binomial"), list(family = binomial()), gamma_catch, zeros = "logit"),
  "poisson-link-lognormal" = case(list(family = "poisson-link-lognormal", spatiotemporal = "off"),
                                  list(family = delta_lognormal(type = "poisson-link"), spatiotemporal = "off"),
                                  lognormal_catch, zeros = "poisson"),
  "poisson-link-gamma" = case(list(family = "poisson-link-gamma"), list(family = delta_gamma(type = "poisson-link")),
                              gamma_catch, zeros = "poisson"),
  "poisson-link-gengamma" = case(list(family = "poisson-link-gengamma", spatiotemporal = "off"),
                                 list(family = delta_gengamma(type = "poisson-link"), spatiotemporal = "off"),
                                 gengamma_catch, zeros = "poisson"),
  "ar1" = case(list(family = "gamma", spatiotemporal = "ar1", spatial = FALSE),
               list(family = Gamma("log"), spatiotemporal = "ar1", spatial = "off"), gamma_catch, rho = 0.5),
  "random-walk" = case(list(family = "negbin", spatiotemporal = "rw"), list(family = nbinom2(), spatiotemporal = "rw"),
                       negbin_catch, rho = 0.7),
  # A long range, because this coarse mesh cannot resolve the narrow axis of a short one.
  "anisotropy" = case(list(family = "gamma", anisotropy = TRUE), list(family = Gamma("log"), anisotropy = TRUE),
                      gamma_catch, range = 150, stretch = 1.4),
  "encounter-fields" = case(list(family = "delta-gamma", encounter_spatial = FALSE, encounter_spatiotemporal = "rw"),
                            list(family = delta_gamma(), spatial = list("off", "on"), spatiotemporal = list("rw", "iid")),
                            gamma_catch, zeros = "logit", range = 120),
  "separate-ranges" = case(list(family = "gamma", separate_ranges = TRUE),
                           list(family = Gamma("log"), share_range = FALSE), gamma_catch),
  "priors" = case(list(family = "gamma", range_prior = 30, sd_prior = 1, prior_probability = 0.1),
                  list(family = Gamma("log"), priors = sdmTMBpriors(matern_s = complexity_prior, matern_st = complexity_prior)),
                  gamma_catch),
  "weights-by-cell" = case(list(family = "gamma", weights = "1/n", weight_cell = 25), list(family = Gamma("log")), gamma_catch),
  "barrier" = case(list(family = "gamma", barrier = "land.geojson"), list(family = Gamma("log")), gamma_catch)
)

words <- commandArgs(TRUE)
setting <- function(name, default) {
  given <- sub(".*?=", "", grep(paste0("^", name, "="), words, value = TRUE))
  if (length(given)) type.convert(given, as.is = TRUE) else default
}
out <- setting("out", "tests/cpue/oracles/cases")
count <- setting("records", 360)
side <- setting("side", 7)
years <- 2000 + seq_len(setting("years", 4))
dir.create(out, showWarnings = FALSE, recursive = TRUE)
save_table <- function(table, name) write.csv(table, file.path(out, name), row.names = FALSE, quote = FALSE)

# Records lie in a square of 100 km. The mesh is a lattice that reaches 10 km beyond it.
vertices <- expand.grid(x = seq(-10, 110, length.out = side), y = seq(-10, 110, length.out = side))
corner <- which(vertices$x < 110 & vertices$y < 110)
triangles <- rbind(cbind(a = corner, b = corner + 1, c = corner + side + 1), cbind(corner, corner + side + 1, corner + side))
lattice <- fmesher::fm_rcdt_2d_inla(loc = as.matrix(vertices), tv = triangles)
depth_at <- function(x, y) round(sin(x / 9) * cos(y / 7), 1)
grid <- transform(expand.grid(x = seq(5, 95, 15), y = seq(5, 95, 15)), area = 200 + x / 5, z = depth_at(x, y))
save_table(vertices, "vertices.csv")
save_table(triangles - 1, "triangles.csv")
save_table(grid, "grid.csv")

# The barrier is a peninsula of whole triangles. Its matrices come from fmesher's, for the sea and the land apart.
is_land <- function(x, y) x > 30 & x < 50 & y < 70
cat('{"type": "Polygon", "coordinates": [[[30, -10], [50, -10], [50, 70], [30, 70], [30, -10]]]}\n',
    file = file.path(out, "land.geojson"))
with_barrier <- function(mesh) {
  centres <- apply(lattice$loc, 2, function(axis) rowMeans(matrix(axis[lattice$graph$tv], ncol = 3)))
  land <- is_land(centres[, 1], centres[, 2])
  fem <- lapply(list(!land, land), function(own) {
    lattice$graph$tv <- lattice$graph$tv[own, ]
    fmesher::fm_fem(lattice, order = 1)
  })
  mesh$spde_barrier <- list(C = lapply(fem, function(own) Matrix::diag(own$c0)), D = lapply(fem, `[[`, "g1"),
                            I = fmesher::fm_fem(lattice)$c1)
  mesh$barrier_scaling <- c(1, 0.1)
  mesh
}

# A Matérn field of smoothness 1 and SD 1, as a sum of waves, so that the truth shares no mesh with the fit.
field <- function(d, range, stretch, waves = 200) {
  frequency <- matrix(rnorm(2 * waves), waves) * sqrt(8) / range / sqrt(rchisq(waves, 2))
  phase <- cbind(d$x / stretch, d$y * stretch) %*% t(frequency) + rep(runif(waves, 0, 2 * pi), each = nrow(d))
  rowSums(cos(phase)) * sqrt(2 / waves)
}

simulate_records <- function(draw, zeros = "none", rho = 0, range = 60, stretch = 1) {
  d <- data.frame(year = sort(rep_len(years, count)), x = sample(0:100, count, TRUE), y = sample(0:100, count, TRUE),
                  effort = sample(2:6, count, TRUE))
  d$z <- depth_at(d$x, d$y)
  pattern <- function() {
    yearly <- field(d, range, stretch)
    value <- 0.8 * field(d, range, stretch) + 0.4 * d$z
    for (year in years) {
      value <- value + (d$year == year) * (0.7 * yearly + rnorm(1, 0, 0.2))
      yearly <- rho * yearly + sqrt(1 - rho^2) * field(d, range, stretch)
    }
    value - mean(value)
  }
  rate <- d$effort * exp(pattern())
  chance <- switch(zeros, none = 1, logit = plogis(0.7 + 1.5 * pattern()), poisson = 1 - exp(-rate / 3))
  if (zeros == "poisson") rate <- rate * exp(pattern()) / chance
  d$catch <- signif(draw(rate), 3) * (runif(count) < chance)
  d
}

# sdmTMB's log-likelihood includes the priors, and cpuekit's does not.
log_prior <- function(parameters, options) {
  if (is.null(options$range_prior)) return(0)
  values <- unlist(parameters)
  ranges <- values[startsWith(names(values), "range")]
  sds <- values[startsWith(names(values), "sigma")]
  rate <- -log(options$prior_probability)
  sum(dexp(1 / ranges, rate * options$range_prior, log = TRUE) - 2 * log(ranges), dexp(sds, rate / options$sd_prior, log = TRUE))
}

answer <- function(d, peer, options) {
  model <- list(formula = catch ~ 0 + factor(year) + z, data = d, mesh = make_mesh(d, c("x", "y"), mesh = lattice),
                time = "year", offset = log(d$effort), control = sdmTMBcontrol(newton_loops = 3))
  if (options$family == "binomial") model[c("data", "offset")] <- list(transform(d, catch = 1 * (catch > 0)), 0 * d$effort)
  if (!is.null(options$barrier)) model$mesh <- with_barrier(model$mesh)
  if (!is.null(options$weights)) {
    shares <- 1 / ave(d$catch, d$year, d$x %/% options$weight_cell, d$y %/% options$weight_cell, FUN = length)
    model$weights <- shares / mean(shares)
  }
  # The hurdle's mean is not proportional to effort, so its density is that of a record of mean effort.
  effort <- if (options$family == "delta-negbin") mean(d$effort) else 1
  fit <- do.call(sdmTMB, modifyList(model, peer))
  stopifnot(fit$sd_report$pdHess, max(abs(fit$gradients)) < 1e-3)
  cells <- replicate_df(grid, "year", years)
  predicted <- predict(fit, newdata = cells, return_tmb_object = TRUE, offset = rep(log(effort), nrow(cells)))
  index <- get_index(predicted, area = cells$area / effort, bias_correct = TRUE)
  parts <- 1 + isTRUE(fit$family$delta)
  estimates <- function(kind) lapply(seq_len(parts), function(part) {
    table <- tidy(fit, kind, model = part)
    shape <- if (kind == "ran_pars" && part == parts) fit$model$par[names(fit$model$par) == "gengamma_Q"]
    as.list(c(setNames(table$estimate, make.unique(table$term)), shape))
  })
  list(peer = paste("sdmTMB", packageVersion("sdmTMB")),
       log_likelihood = as.numeric(logLik(fit)) - log_prior(estimates("ran_pars"), options),
       parameters = estimates("ran_pars"), coefficients = estimates("fixed"),
       index = list(year = index$year, total = index$est, total_se_log = index$se))
}

chosen <- grep("=", words, value = TRUE, invert = TRUE)
stopifnot(chosen %in% names(CASES))
for (name in if (length(chosen)) chosen else names(CASES)) {
  own <- CASES[[name]]
  set.seed(sum(utf8ToInt(name)))
  d <- do.call(simulate_records, c(own$draw, own$truth))
  expected <- c(list(records = "simulated", options = c(own$options, density = "z")), answer(d, own$peer, own$options))
  save_table(d, paste0(name, ".csv"))
  jsonlite::write_json(expected, file.path(out, paste0(name, ".json")), auto_unbox = TRUE, digits = I(10), pretty = TRUE)
  cat(name, ":", format(unlist(expected$parameters), digits = 3), "\n")
}
