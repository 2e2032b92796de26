# Fit JABBA's own model to three real stocks, and write its posterior medians.
# Usage: Rscript jabba.R JABBA_SOURCE DATA_DIR OUT.csv [ITERATIONS]
# JABBA_SOURCE is a copy of github.com/jabbamodel/JABBA. It builds the data and the model, and rjags runs them.
suppressPackageStartupMessages(library(rjags))
args <- commandArgs(TRUE)
iterations <- if (length(args) > 3) as.integer(args[[4]]) else 100000
for (file in c("build_jabba.R", "jabba2jags.R", "jabba_utils.R")) source(file.path(args[[1]], "R", file))
table <- function(name) read.csv(file.path(args[[2]], paste0(name, ".csv")))
stock <- function(name) lapply(c(catch = "-catch", cpue = "-cpue", se = "-se"), function(part) table(paste0(name, part)))
albacore <- table("south-atlantic-albacore")

# Whatever is not set here is JABBA's default, which includes a catch error of 0.1.
settings <- list(
  bigeye = c(stock("atlantic-bigeye"), list(model.type = "Fox", fixed.obsE = 0.1, psi.prior = c(0.9, 0.1))),
  swordfish = c(stock("south-atlantic-swordfish"), list(
    model.type = "Pella", BmsyK = 0.35, Plim = 0.25, r.prior = c(0.2, 0.4), K.prior = c(200000, 1),
    psi.prior = c(0.9, 0.1), fixed.obsE = 0.1, sets.var = rep(1, 7))),
  albacore = list(catch = albacore[1:2], cpue = albacore[c(1, 3)], model.type = "Schaefer",
                  psi.prior = c(0.9, 0.1), b.prior = c(0.35, 0.2, 1985, "bk"))
)

rows <- NULL
for (name in names(settings)) {
  set.seed(1)
  input <- do.call(build_jabba, c(settings[[name]], verbose = FALSE))
  data <- input$jagsdata
  jabba2jags(input, tempdir())
  start <- function(chain) list(
    K = data$K.pr[1] * 1.5, r = data$r.pr[1] * 1.5, psi = 0.9, isigma2.est = 100, itau2 = rep(100, data$nvar),
    q = colMeans(data$I, na.rm = TRUE) / data$K.pr[1], P = rep(0.7, data$N + 1),
    .RNG.name = "base::Mersenne-Twister", .RNG.seed = chain)
  model <- suppressWarnings(jags.model(file.path(tempdir(), "JABBA.jags"), data, lapply(1:2, start), 2, quiet = TRUE))
  update(model, 4000, progress.bar = "none")
  last <- function(quantity) sprintf("%s[%d]", quantity, data$N)
  wanted <- c(K = "K", MSY = "MSY", BMSY = "SBmsy", FMSY = "Hmsy", "B/BMSY" = last("BtoBmsy"),
              "F/FMSY" = last("HtoHmsy"), tau = "sigma")
  draws <- coda.samples(model, wanted, iterations, thin = 10, progress.bar = "none")[, wanted]
  logs <- log(as.matrix(draws))
  size <- effectiveSize(draws)
  rows <- rbind(rows, data.frame(stock = name, quantity = names(wanted), median = exp(apply(logs, 2, median)),
                                 effective_size = size, relative_error = 1.25 * apply(logs, 2, sd) / sqrt(size)))
  write.csv(rows, args[[3]], row.names = FALSE)
}
