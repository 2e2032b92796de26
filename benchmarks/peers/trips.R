# Fit log CPUE with fixed years and a random intercept for each trip, by ML.
# Usage: Rscript trips.R RECORDS.csv OUT.json lme4|glmmTMB|bam
args <- commandArgs(TRUE)
d <- read.csv(args[[1]], stringsAsFactors = TRUE)
d$year <- factor(d$year)
formula <- log(catch / hooks) ~ 0 + year + (1 | trip)
fit <- switch(args[[3]],
  lme4 = lme4::lmer(formula, d, REML = FALSE),
  glmmTMB = glmmTMB::glmmTMB(formula, d),
  bam = mgcv::bam(log(catch / hooks) ~ 0 + year + s(trip, bs = "re"), data = d, discrete = TRUE))
stopifnot(length(vcov(fit)) > 0)
package <- if (args[[3]] == "bam") "mgcv" else args[[3]]
answer <- list(peer = paste(package, packageVersion(package)))
# The density of catch is that of its log, divided by the catch. bam's fast method has no ML.
if (package != "mgcv") answer$log_likelihood <- as.numeric(logLik(fit)) - sum(log(d$catch))
jsonlite::write_json(answer, args[[2]], auto_unbox = TRUE, digits = NA)
