# Fit one case with sdmTMB and compute its bias-corrected index.
# Usage: Rscript sdmtmb.R CASE_DIR OUT.json [profile]
# "profile" moves the fixed effects to the inner problem: faster, and exact for the lognormal alone.
suppressPackageStartupMessages(library(sdmTMB))
args <- commandArgs(TRUE)
in_case <- function(name) file.path(args[[1]], name)
case <- jsonlite::read_json(in_case("case.json"))
d <- read.csv(in_case(case$records), stringsAsFactors = TRUE)
grid <- read.csv(in_case(case$grid))
triangles <- fmesher::fm_rcdt_2d_inla(loc = as.matrix(read.csv(in_case("vertices.csv"))),
                                      tv = as.matrix(read.csv(in_case("triangles.csv"))) + 1L)
mesh <- make_mesh(d, c("x", "y"), mesh = triangles)

family <- switch(case$family,
  "lognormal" = lognormal(), "gamma" = Gamma("log"), "tweedie" = tweedie(), "negbin" = nbinom2(),
  "delta-gamma" = delta_gamma(), "delta-lognormal" = delta_lognormal(), "delta-gengamma" = delta_gengamma(),
  "poisson-link-gamma" = delta_gamma(type = "poisson-link"))
formula <- reformulate(c("0", "factor(year)", case$covariates, case$density), "catch")
# From its own start sdmTMB stops at a false optimum on the saury records, so those cases give it the truth.
start <- if (!is.null(case$peer_start)) with(case$peer_start, {
  kappa <- sqrt(8) / range
  list(ln_kappa = matrix(log(kappa), 2, 1), ln_tau_O = -log(sqrt(4 * pi) * kappa * sigma_O),
       ln_tau_E = -log(sqrt(4 * pi) * kappa * sigma_E))
})
yearly <- if (is.null(case$encounter_spatiotemporal)) case$spatiotemporal else
  list(case$encounter_spatiotemporal, case$spatiotemporal)
time <- if (is.null(d$step)) "year" else "step"
fit <- sdmTMB(formula, data = d, mesh = mesh, time = time, family = family, offset = log(d$effort),
              spatiotemporal = yearly, share_range = !isTRUE(case$separate_ranges), anisotropy = isTRUE(case$anisotropy),
              control = sdmTMBcontrol(start = start, profile = "profile" %in% args))

# Catchability terms stand at the records' mean, or their most common level.
new <- if (time == "year") replicate_df(grid, "year", sort(unique(d$year))) else
  merge(grid, unique(d[c("step", "year", "quarter")]))
for (name in setdiff(all.vars(formula), c("catch", names(new)))) {
  values <- d[[name]]
  new[[name]] <- if (is.factor(values)) values[which.max(ave(d$year, values, FUN = length))] else mean(values)
}
p <- predict(fit, newdata = new, return_tmb_object = TRUE, re_form_iid = NA, offset = rep(0, nrow(new)))
index <- get_index(p, area = new$area, bias_correct = TRUE)
jsonlite::write_json(list(peer = paste("sdmTMB", packageVersion("sdmTMB")),
                          log_likelihood = as.numeric(logLik(fit)), total = index$est),
                     args[[2]], auto_unbox = TRUE, digits = NA)
