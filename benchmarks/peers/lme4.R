# Fit the stratified GLMM with lme4, by ML, and time it.
# Usage: Rscript lme4.R RECORDS.csv OUT.json
# The records have year, catch, effort, vessel, stratum and a covariate z.
suppressPackageStartupMessages(library(lme4))
args <- commandArgs(TRUE)
d <- read.csv(args[[1]])
d$stratum <- factor(d$stratum)
d$year <- factor(d$year)
formula <- log(catch / effort) ~ 0 + year + stratum + z + I(z^2) + (1 | vessel) + (1 | year:stratum)
took <- system.time(fit <- lmer(formula, d, REML = FALSE))
jsonlite::write_json(
  list(peer = paste("lme4", packageVersion("lme4")),
       cpu_seconds = took[["user.self"]] + took[["sys.self"]], wall_seconds = took[["elapsed"]],
       log_likelihood_of_log_cpue = as.numeric(logLik(fit))),
  args[[2]], auto_unbox = TRUE, digits = NA)
