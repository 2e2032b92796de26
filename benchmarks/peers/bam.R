# Fit the nearest model that mgcv's bam has to a delta-lognormal case with independent yearly fields.
# Usage: Rscript bam.R CASE_DIR OUT.json
# Thin-plate smooths with as many coefficients as knots replace the Matern fields, so the likelihood differs.
# No index is computed.
suppressPackageStartupMessages(library(mgcv))
args <- commandArgs(TRUE)
case <- jsonlite::read_json(file.path(args[[1]], "case.json"))
d <- read.csv(file.path(args[[1]], case$records), stringsAsFactors = TRUE)
d$year <- factor(d$year)
terms <- c("0", "year", sprintf("s(x, y, k = %d)", case$knots),
           sprintf("s(x, y, by = year, k = %d, bs = 'ts', id = 1)", case$knots),
           gsub("\\(1\\|(\\w+)\\)", "s(\\1, bs = 're')", case$covariates))
positive <- bam(reformulate(terms, quote(log(catch / effort))), data = d[d$catch > 0, ], discrete = TRUE)
rm(positive)
encounter <- bam(reformulate(terms, quote(catch > 0)), family = binomial, data = d, discrete = TRUE)
jsonlite::write_json(list(peer = paste("mgcv", packageVersion("mgcv"))), args[[2]], auto_unbox = TRUE)
