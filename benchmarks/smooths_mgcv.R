# Fit one model with mgcv by ML, and write each year's total over the grid.
# Usage: Rscript smooths_mgcv.R RECORDS.csv GRID.csv FAMILY TERMS OUT.csv
# The grid has a row for each cell, with every variable of the terms but the year. Random effects are left at zero.
suppressPackageStartupMessages({library(mgcv); library(splines)})
args <- commandArgs(TRUE)
records <- read.csv(args[[1]], stringsAsFactors = TRUE)
grid <- read.csv(args[[2]], stringsAsFactors = TRUE)
records$year <- factor(records$year)
formula <- function(response) as.formula(paste(response, "~ 0 + year +", args[[4]]))
knots <- list(month = c(0.5, 12.5))
fit <- function(response, family, rows = TRUE) {
  if (args[[3]] == "lognormal") {  # in one chunk bam builds gam's bases and fits gam's model, but sooner
    return(bam(formula(response), family, records, method = "ML", knots = knots, chunk.size = nrow(records)))
  }
  gam(formula(response), family, records[rows, ], method = "ML", knots = knots)
}
caught <- records$catch > 0
parts <- switch(args[[3]],
  "lognormal" = list(fit("log(catch / effort)", gaussian())),
  "tweedie" = list(fit("I(catch / effort)", tw())),
  "delta-gamma" = list(fit("I(catch > 0)", binomial()), fit("I(catch / effort)", Gamma("log"), caught)))

options(warn = -1)  # bs() warns of grid cells beyond the records
totals <- sapply(levels(records$year), function(year) {
  cells <- transform(grid, year = factor(year, levels(records$year)))
  densities <- lapply(parts, function(part) {
    random <- unlist(lapply(part$smooth, function(s) if (inherits(s, "random.effect")) s$label))
    design <- predict(part, cells, type = "lpmatrix", exclude = random)
    eta <- drop(design %*% coef(part))
    if (part$family$family == "binomial") plogis(eta) else exp(eta)
  })
  sum(grid$area * Reduce(`*`, densities))
})
write.csv(data.frame(year = names(totals), total = totals), args[[5]], row.names = FALSE)
